"""Functions from results to Plotly figures. Import them by submodule."""
