import asyncio
from concurrent.futures import ThreadPoolExecutor

from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from pages.common.batching import Outbox


def frame(**content):
    return {"type": "websocket.send", "bytes": ForwardMsg(**content).SerializeToString()}


START, END = (frame(session_status_changed={"script_is_running": running}) for running in (True, False))
ONE, TWO = (frame(delta={"new_element": {"markdown": {"body": text}}}) for text in "12")
NEW = frame(new_session={"name": "app"})
CLOSE = {"type": "websocket.close"}


def arrivals(messages, patience=1000):
    """How many have arrived after each message. None stands for a pause in the script."""
    arrived, counts = [], []

    async def send(message):
        await asyncio.sleep(0)
        arrived.append(message)

    async def run():
        outbox = Outbox(send, patience)
        for message in messages:
            if message is None:
                await asyncio.wait(asyncio.all_tasks() - {asyncio.current_task()})
            else:
                await outbox.send(message)
            counts.append(len(arrived))

    with ThreadPoolExecutor(1) as thread:  # after a browser test, Playwright's event loop runs in this one
        thread.submit(asyncio.run, run()).result()
    assert arrived == [message for message in messages if message is not None]
    return counts


def test_the_elements_of_a_run_wait_for_its_end_and_keep_their_order():
    assert arrivals([ONE, NEW, START, ONE, TWO, END, TWO]) == [1, 1, 3, 3, 3, 6, 7]


def test_a_long_run_shows_what_it_has_and_then_each_element():
    assert arrivals([START, ONE, None, TWO, END], patience=0) == [1, 1, 2, 3, 4]


def test_nothing_is_lost_when_the_socket_is_closed():
    assert arrivals([START, ONE, CLOSE]) == [1, 1, 3]
