import asyncio
from concurrent.futures import ThreadPoolExecutor

from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from pages.common.bursts import in_bursts


def element(text):
    message = ForwardMsg()
    message.delta.new_element.markdown.body = text
    return {"type": "websocket.send", "bytes": message.SerializeToString()}


def test_a_runs_elements_wait_for_its_end_keep_their_order_and_never_wait_for_good():
    end, sent = {"type": "websocket.send", "bytes": ForwardMsg(script_finished=0).SerializeToString()}, []

    async def send(message):
        sent.append(message)

    async def app(scope, receive, put):
        await put(element("a"))
        await put(element("b"))
        assert sent == []
        await put(end)
        assert sent == [element("a"), element("b"), end]
        await put(element("progress"))
        while len(sent) < 4:
            await asyncio.sleep(0.01)

    with ThreadPoolExecutor() as thread:  # Playwright may be running a loop in this one
        thread.submit(asyncio.run, asyncio.wait_for(in_bursts(app)({"type": "websocket"}, None, send), 60)).result()
    assert sent[3:] == [element("progress")]
