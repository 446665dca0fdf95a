import pytest
from websockets import InvalidStatus

from tests.support.live import LiveScene
from tests.support.reports import report


def test_each_limit_answers_at_once(serve):
    limits = {"max_scenes": 2, "max_nodes": 2, "max_subscribers": 1, "max_window_states": 9}
    http = serve(max_rate=0.01, max_work=500, **limits)
    scene = LiveScene(http, "second").put("ab")

    def post(body):
        return http.post(f"{scene.path}/reports", json=body)

    assert http.put("/v1/scenes/third").status_code == 422
    assert (
        http.put(f"{scene.path}/nodes/c").status_code == post(report("c", 0, 0)).status_code == 422
    )
    assert post(report("a", 0, 4, 0)).status_code == 202
    again = post(report("a", 5, 5, 0))
    assert (again.status_code, int(again.headers["Retry-After"]) > 1) == (429, True)
    assert post(report("b", 0, 4, 0)).status_code == 413
    with scene.stream(), pytest.raises(InvalidStatus, match="429"), scene.stream():
        pass
    for heights, status in ([0], 200), (range(40), 413):
        tracks = [{"id": y, "times": [0], "positions": [[0, y]]} for y in heights]
        answer = http.post("/v1/fuse", json={"reports": [{"node": "a", "tracks": tracks}]})
        assert answer.status_code == status


def test_metrics(http, new_scene):
    scene = new_scene(['a"\\', "b"], window=5)
    scene.send(report('a"\\', 0, 4, 0), report("b", 0, 7, 0))
    scene.result(0)
    http.post(f"{scene.path}/reports", content="{")
    text = http.get("/metrics").text
    assert f'trackmean_node_lag_seconds{{node="a\\"\\\\",scene="{scene.name}"}} 3.0' in text
    assert 'trackmean_refusals_total{status="400"}' in text
    for name in (
        "reports_total",
        "backlog_windows",
        "fusion_seconds_count",
        "result_delay_seconds_count",
    ):
        assert f"\ntrackmean_{name} " in text
