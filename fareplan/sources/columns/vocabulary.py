"""The words of column names, and what each means.

English, German, Spanish, Portuguese, French, Italian and Dutch, without accents. A word may have
several meanings; a column's content then decides.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

from fareplan.files.tables import column_key

_REFUSED = (
    "declined rejected rejection denied refused unfulfilled unserved abgelehnt ablehnung rechazado "
    "rechazada recusado recusada rejeitado refuse refusee rifiutato rifiutata geweigerd afgewezen"
)
_ONE_VEHICLE = (
    "vehicle car bike bicycle scooter taxi device plate vin fahrzeug wagen kennzeichen rad bici "
    "vehiculo coche veiculo viatura vehicule voiture veicolo voertuig"
)
_WORDS = {
    "start": "start started starts starting begin began beginning pickup pickedup pulocation "
    "departure depart departed checkout unlock unlocked from since origin orig beginn anfang "
    "abfahrt abholung abhol ausleihe ausleih von ab inicio inicial salida origen retiro recogida "
    "desde origem partida retirada debut origine inizio partenza vertrek van",
    "end": "end ended ends ending stop stopped finish finished dropoff droppedoff dolocation "
    "return returned arrival arrived checkin locked to until till destination dest ende ruckgabe "
    "rueckgabe ankunft ziel bis nach fin final llegada destino arribo devolucion hasta fim "
    "chegada devolucao arrivee retour fine arrivo destinazione eind einde aankomst tot",
    "time": "time times timestamp datetime stamp ts dt at epoch unix zeit zeitpunkt uhrzeit hora "
    "horario heure ora orario tijd tijdstip",
    "date": "date day datum tag fecha data dia jour",
    "utc": "utc gmt",
    "local": "local lokal",
    "place": "zone station location pulocation dolocation area parking place spot hub dock kiosk "
    "standort gebiet stellplatz parkplatz ort zona estacion cicloestacion estacao lieu stazione "
    "locatie",
    "wider place": "district neighborhood neighbourhood tract community region suburb city "
    "borough address street postcode zip zipcode plz stadt stadtteil adresse barrio bairro "
    "quartier",
    "latitude": "lat latitude latitud breitengrad breite",
    "longitude": "lon lng long longitude longitud langengrad laengengrad",
    "position": "position coordinates coords coord gps geo point centroid koordinaten wgs",
    "id": "id ids code number num no nr key uuid guid hash hashed ref reference identifier nummer "
    "kennung numero codigo",
    "name": "name label bezeichnung nombre nome nom naam",
    "trip": "trip trips ride journey travel rental rent hire fahrt fahr miete miet viaje trayecto "
    "alquiler viagem trajet viaggio noleggio corsa rit",
    "booking": "booking reservation order transaction buchung reservierung reserva prenotazione "
    "boeking reservering",
    "planned": "booked planned scheduled requested reserved expected estimated gebucht gebuchte "
    "gebuchter geplant geplante geplanter soll previsto prevista prevu prevue",
    "actual": "actual driven drive driving real effective used usage covered travelled traveled "
    "gefahren gefahrene gefahrener tatsachlich tatsachliche tatsachlicher ist nutzung recorrido "
    "recorrida recorridos percorrida parcourue parcourus reel reelle percorsi gereden",
    "distance": "distance dist mileage length distanz strecke entfernung laufleistung distancia "
    "kilometraje kilometrage distanza afstand",
    "duration": "duration elapsed length dauer duracion duracao duree durata duur",
    "km": "km kms kilometres kilometers kilometre kilometer kilometros quilometros chilometri "
    "kilometerstand kilometraje kilometrage quilometragem chilometraggio",
    "odometer": "odometer odo reading stand kilometerstand tacho tachostand zahlerstand odometro "
    "hodometro cuentakilometros compteur contachilometri tellerstand",
    "miles": "miles mile mi meilen",
    "metres": "metres meters metre meter metros metri m",
    "milliseconds": "milliseconds millis ms",
    "seconds": "seconds second secs sec s sekunden sek segundos secondes secondi",
    "minutes": "minutes minute mins min minuten minutos minuti",
    "hours": "hours hour hrs hr h stunden std horas heures ore uren",
    "days": "days tage dias jours giorni dagen",
    "customer": "customer cust user member client account rider subscriber renter kunde kunden "
    "nutzer benutzer mitglied teilnehmer usuario cliente socio abonado utilizador utilisateur "
    "abonne membre utente klant gebruiker",
    "person": "driver person card email mail phone login contract fahrer vertrag karte conductor",
    "status": "status state outcome result zustand ergebnis estado resultado situacao statut etat "
    "resultat stato esito",
    "completed": "completed complete fulfilled served successful success abgeschlossen "
    "durchgefuhrt completado completada realizado realizada concluida effectue completato voltooid",
    "cancelled": "cancelled canceled cancel cancellation cancelation noshow expired storniert "
    "storno stornierung cancelado cancelada cancelacion anulado anulada annule annulee annulation "
    "annullato annullata annullamento cancellato cancellata cancelamento geannuleerd annulering "
    + _REFUSED,
    "refused": _REFUSED,
    "request": "request anfrage solicitud pedido demande richiesta aanvraag",
    "not": "not nicht non nao niet",
    "flag": "is was has flag reason grund motivo",
    "plan": "plan tariff tarif membership subscription package product tarifa plano abo "
    "abonnement formule paket tariffa passholder forfait abbonamento abono mitgliedschaft",
    "kind": "type typ tipo art class category kategorie categoria categorie group gruppe segment "
    "level rate",
    "class": "class category klasse kategorie classe clase categoria categorie size grosse groesse",
    "model": "model modell modelo modele modello",
    "amount": "amount price fare cost costs charge charged billed paid revenue betrag preis "
    "kosten umsatz rechnung importe precio monto valor preco montant prix importo prezzo bedrag "
    "prijs",
    "cents": "cents cent",
    "vehicle": f"{_ONE_VEHICLE} fleet provider vendor operator",
    "one vehicle": _ONE_VEHICLE,
    "plate": "plate vin kennzeichen matricula immatriculation targa kenteken",
    "made": "created creation made placed erstellt erstellung angelegt creado creacion criado "
    "criacao cree creato creazione aangemaakt",
    # A column with one of these is about something else than the trip's own time, place or people.
    "other": "type typ tipo art class category kategorie group gruppe segment count anzahl age "
    "alter edad birth born gender sex geschlecht genero rating score year jahr month monat week "
    "weekday created updated modified registered signup joined odometer stand kilometerstand "
    "battery soc fuel level range free included frei inklusive extra per pro rate limit max avg "
    "average speed wait waiting idle pause payment invoice zahlung pago licence license voucher "
    "promo coupon discount tax vat tip tips tolls deposit refund fee gebuhr policy deadline "
    "timezone offset accuracy capacity country language note notes comment comments remark "
    "remarks bemerkung cancellable cancelable stornierbar insurance versicherung protection "
    "allowed eligible previous prior",
    "filler": "of the in on de del do da du des di la le der die das am um total gesamt totale "
    "lpep tpep eur euro usd gbp chf",
}
MEANINGS: dict[str, set[str]] = defaultdict(set)
for _meaning, _words in _WORDS.items():
    for _word in _words.split():
        MEANINGS[_word].add(_meaning)
MEANINGS = dict(MEANINGS)

DISTANCE_UNITS = ("km", "miles", "metres")
DURATION_UNITS = ("milliseconds", "seconds", "minutes", "hours", "days")
_BREAKS = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=\D)(?=\d)")
_LONGEST_NAME = 100
_JOINTS = ("", "s", "n", "en")  # as in Buchung-s-beginn
_SHORTEST_WORD_IN_AN_UNKNOWN_ONE = 4


@dataclass(frozen=True)
class Name:
    """A column's name as words."""

    words: tuple[str, ...]

    @classmethod
    def of(cls, text: str) -> "Name":
        pieces = [
            key for piece in _BREAKS.split(text[:_LONGEST_NAME]) if (key := column_key(piece))
        ]
        words: list[str] = []
        for piece in pieces:
            if words and len(piece) > 1 and words[-1] + piece in MEANINGS:  # pick up, drop off
                words[-1] += piece
            else:
                words += _compound(piece) or _partly_known(piece)
        return cls(tuple(words))

    def says(self, *meanings: str) -> bool:
        """Any of them."""
        return any(not MEANINGS.get(word, set()).isdisjoint(meanings) for word in self.words)

    def besides(self, *meanings: str) -> frozenset[str]:
        """Its words that mean none of these, and are no filler."""
        passed_over = {*meanings, "filler"}
        return frozenset(w for w in self.words if MEANINGS.get(w, set()).isdisjoint(passed_over))

    def unit(self, units: tuple[str, ...]) -> str | None:
        """The one of these that it states."""
        stated = [unit for unit in units if self.says(unit)]
        return stated[0] if len(stated) == 1 else None


def spellings_of(meaning: str) -> list[str]:
    return _WORDS[meaning].split()


@cache
def _compound(piece: str) -> tuple[str, ...]:
    """The fewest known words that make up the whole piece; none if there are none."""
    return _joined_words(piece, ("",)) or _joined_words(piece, _JOINTS)


@cache
def _joined_words(piece: str, joints: tuple[str, ...]) -> tuple[str, ...]:
    if piece in MEANINGS:
        return (piece,)
    ways = [
        (piece[:cut], *rest)
        for cut in range(len(piece) - 1, 1, -1)
        if piece[:cut] in MEANINGS
        for joint in joints
        if piece.startswith(joint, cut)
        and (rest := _joined_words(piece[cut + len(joint) :], joints))
    ]
    return min(ways, key=len, default=())


def _partly_known(piece: str) -> tuple[str, ...]:
    """A long known word at either end, with whatever is left beside it."""
    for size in range(len(piece) - 3, _SHORTEST_WORD_IN_AN_UNKNOWN_ONE - 1, -1):
        if piece[-size:] in MEANINGS:
            return (*(_compound(piece[:-size]) or [piece[:-size]]), piece[-size:])
        if piece[:size] in MEANINGS:
            rest = piece[size:]
            return (piece[:size], *((rest[:-2], "id") if rest.endswith("id") else [rest]))
    return (piece,)
