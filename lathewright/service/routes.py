"""Version 1 of the API."""

from typing import Annotated, Any

from fastapi import APIRouter, Header, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from gcode.dialects import DIALECTS
from lathewright import __version__
from lathewright.decisions import weights_summary
from lathewright.files import MAX_FILE_BYTES
from lathewright.importing import Reading
from lathewright.plain import Json
from lathewright.service import models, tasks
from lathewright.service.desk import Desk, Missing
from lathewright.service.dispatch import Dispatch
from lathewright.service.settings import Shop
from optimizer.solvers import SOLVERS
from planner.plan import CRITERIA

Number = Annotated[int, Path(ge=1, lt=2**53)]
_RAW_BODY = {
    "requestBody": {"content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}
}


def router(shop: Shop, desk: Desk, dispatch: Dispatch) -> APIRouter:
    problems: dict[int | str, Any] = {status: {"model": models.Problem} for status in (404, 409, 422)}
    api = APIRouter(prefix="/api/v1", responses=problems)
    _parts(api, shop, desk)
    _jobs(api, shop, desk, dispatch)
    _results(api, desk)
    _lathes(api, dispatch)
    return api


def _parts(api: APIRouter, shop: Shop, desk: Desk) -> None:
    @api.get("/catalogue")
    def catalogue() -> Json:
        """All that a request may name."""
        titles = {kind: {name: one.data["name"] for name, one in own.items()} for kind, own in shop.catalogue.items()}
        lists = {"posts": list(DIALECTS), "solvers": list(SOLVERS), "criteria": CRITERIA}
        return titles | lists | {"version": __version__, "max_upload_bytes": MAX_FILE_BYTES}

    @api.get("/parts/{name}")
    def example_part(name: str) -> Json:
        return shop.named("parts", name).data

    @api.post("/imports", openapi_extra=_RAW_BODY)
    async def import_file(request: Request, query: Annotated[models.ImportQuery, Query()]) -> Json:
        """The body is a DXF, STEP or part file. Gives the `part`, and what was assumed."""
        sizes = query.stock, query.stickout, query.holding, query.tolerance, query.gap
        reading = Reading(query.units, query.layer, query.axis, query.free_end, query.solid, *sizes)
        arguments = await request.body(), query.name, reading, shop.tools(query.machine, query.tools)
        return await run_in_threadpool(desk.quick.call, tasks.upload, *arguments)

    @api.post("/previews", response_class=Response)
    def preview(part: Json) -> Response:
        """Checks a part, and draws it as SVG."""
        return Response(desk.quick.call(tasks.preview, part), media_type="image/svg+xml")

    @api.post("/weights")
    def weights(judgements: models.Judgements) -> Json:
        """AHP's weights and consistency ratio."""
        pick = tasks.typed_pick(judgements.model_dump())
        found = pick.preference(dict.fromkeys(CRITERIA, "min"), CRITERIA, {}).weights
        assert found
        return weights_summary(found)


def _jobs(api: APIRouter, shop: Shop, desk: Desk, dispatch: Dispatch) -> None:
    def whole(job: Json) -> Json:
        return job | {"transfers": dispatch.transfers(job["id"])}

    @api.post("/jobs", status_code=202, response_model=models.Job)
    def add_job(job: models.JobRequest) -> Json:
        """Records a job, and queues its first plan."""
        options = job.model_dump(
            include={"post", "solver", "risk", "seed", "variables", "machine", "tools", "material"}
        )
        inputs = shop.inputs(job.part, job.machine, job.tools, job.material)
        return whole(desk.add_job(inputs, options, job.pick.model_dump()))

    @api.get("/jobs", response_model=list[models.Job])
    def jobs(limit: Annotated[int, Query(ge=1, le=200)] = 20, offset: Annotated[int, Query(ge=0, lt=2**53)] = 0) -> Any:
        """The newest first."""
        return [whole(job) for job in desk.jobs(limit, offset)]

    @api.get("/jobs/{job}", response_model=models.Job)
    def job(job: Number) -> Json:
        return whole(desk.job(job))

    @api.get("/jobs/{job}/inputs")
    def inputs(job: Number) -> Json:
        """The part, machine, tools and material, as they were when the job was made."""
        return {kind: one.data for kind, one in desk.inputs(job).items()}

    @api.post("/jobs/{job}/plans", status_code=202, response_model=models.Plan)
    def pick(job: Number, pick: models.PickRequest) -> Json:
        """Queues another pick among the job's plans."""
        return desk.add_plan(job, pick.model_dump())

    @api.get("/plans/{plan}", response_model=models.Plan)
    def plan(plan: Number) -> Json:
        return desk.plan(plan)

    @api.post("/plans/{plan}/cancel", response_model=models.Plan)
    def cancel_plan(plan: Number) -> Json:
        return desk.cancel(plan)

    @api.post("/plans/{plan}/replan", status_code=202, response_model=models.Plan)
    def replan(plan: Number) -> Json:
        """Plans afresh from the record. The new plan's `same_bytes` tells whether it came out the same."""
        return desk.add_plan(desk.plan(plan)["job"], desk.plan(plan)["pick"], plan)

    @api.post("/plans/{plan}/approval", response_model=models.Plan)
    def approve(plan: Number, approval: models.Approval) -> Json:
        return desk.approve(plan, approval.hashes, approval.by)


def _results(api: APIRouter, desk: Desk) -> None:
    @api.get("/plans/{plan}/summary")
    def summary(plan: Number) -> Json:
        """What plan.json holds."""
        return desk.result(plan, "summary")

    @api.get("/plans/{plan}/choices")
    def choices(plan: Number) -> Json:
        """The job's whole Pareto front, and each criterion's range."""
        return desk.result(plan, "choices")

    @api.get("/plans/{plan}/planes")
    def planes(plan: Number) -> list[Json]:
        """For each pass, its limits and its feasible region in the plane of speed and feed."""
        return desk.result(plan, "planes")

    @api.get("/plans/{plan}/playback")
    def playback(plan: Number) -> list[Json]:
        """For each set-up, the simulated cut, move by move."""
        inputs = desk.inputs(desk.plan(plan)["job"])
        return desk.quick.call(tasks.played, inputs, desk.result(plan, "summary"), desk.result(plan, "programs"))

    @api.get("/plans/{plan}/program", response_class=Response)
    def program(plan: Number, setup: int = 1) -> Response:
        if not 1 <= setup <= len(programs := desk.result(plan, "programs")):
            raise Missing(f"plan {plan} has no set-up {setup}")
        name = desk.result(plan, "summary")["setups"][setup - 1]["program"]
        return Response(
            programs[setup - 1], 200, {"content-disposition": f'attachment; filename="{name}"'}, "text/plain"
        )

    @api.get("/plans/{plan}/setup.html", response_class=Response)
    def setup_sheet(plan: Number) -> Response:
        return Response(desk.result(plan, "sheet"), media_type="text/html")


def _lathes(api: APIRouter, dispatch: Dispatch) -> None:
    @api.get("/lathes", response_model=list[models.Lathe])
    def lathes() -> Any:
        return dispatch.lathes()

    @api.get("/lathes/{name}", response_model=models.Lathe)
    def lathe(name: str) -> Json:
        """With its state, read from the control now."""
        return dispatch.lathe(name)

    @api.post("/lathes/{name}/transfers", status_code=202, response_model=models.Transfer)
    def add_transfer(
        name: str,
        request: models.TransferRequest,
        response: Response,
        idempotency_key: Annotated[str, Header(min_length=1, max_length=200)],
    ) -> Json:
        """Sends an approved plan's program, or pushes a regime. A repeated key gets the first transfer, with 200."""
        started, is_new = dispatch.start(name, idempotency_key, request.model_dump())
        response.status_code = 202 if is_new else 200
        return started

    @api.get("/transfers/{transfer}", response_model=models.Transfer)
    def transfer(transfer: Number) -> Json:
        return dispatch.transfer(transfer)

    @api.post("/transfers/{transfer}/cancel", response_model=models.Transfer)
    def cancel_transfer(transfer: Number) -> Json:
        return dispatch.cancel(transfer)
