"""The data checks are never cached: they compare with whichever run was published last."""

from prefect import task
from prefect.cache_policies import NO_CACHE

from fareplan.demand.checks import CheckResult, check_data, require_passed
from fareplan.demand.cleaning import Extent, Funnel
from fareplan.report.ui_pages import data_page
from fareplan.store.artifacts import Product
from fareplan.store.runs import Manifest
from fareplan.tasks.artifacts import show
from fareplan.tasks.stage import Run


def check(run: Run, cleaned: Product, previous: Manifest | None) -> list[CheckResult]:
    @task(name="check", task_run_name="check data", cache_policy=NO_CACHE)
    def check_cleaned(cleaned: Product) -> list[CheckResult]:
        """Stop a plan from being made of data that looks wrong."""
        files = run.files(cleaned)
        extent, funnel = files.read("extent.json", Extent), files.read("funnel.json", Funnel)
        results = check_data(extent, funnel, previous, run.settings.checks)
        show(data_page(funnel, results, extent.synthetic))
        run.warn(*funnel.warnings, *(r.message for r in results if r.outcome == "warned"))
        require_passed(results)
        return results

    return check_cleaned(cleaned)
