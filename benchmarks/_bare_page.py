"""The least that Streamlit can redraw: one slider and one line of text. `feel.py` measures the pages against it."""

import streamlit as st

st.title("A bare page")
st.markdown(f"The slider is at {st.sidebar.select_slider('Slider', range(40), 10)}.")
