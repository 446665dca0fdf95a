"""A FastAPI route that only validates a report: the ceiling for ingest."""

from fastapi import FastAPI

from trackmean.formats.schemas import ReportDocument

app = FastAPI()


@app.post("/v1/scenes/{scene}/reports", status_code=202)
async def post_report(scene: str, report: ReportDocument) -> dict[str, str]:
    return {"node": report.node}
