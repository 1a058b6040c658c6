"""The files of the NYC Taxi and Limousine Commission: their layouts, zones and downloads."""
