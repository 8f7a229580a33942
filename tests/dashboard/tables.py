import re

import pandas as pd


def figures(app):
    """The page's table of figures, as text, with the strategies as its index."""
    html = next(each.proto.body for each in app.get("html") if 'class="figures"' in each.proto.body)
    return read(html)


def read(html):
    cells = (re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", row) for row in re.findall(r"<tr.*?</tr>", html))
    head, *rows = ([re.sub(r"<[^>]*>|●", "", cell).strip() for cell in row] for row in cells)
    return pd.DataFrame(rows, columns=head).set_index(head[0])


def tiles(app):
    """The headline figures of the home page, by their labels."""
    return dict(re.findall(r">([^<]*)</abbr><data>([^<]*)<", "".join(each.proto.body for each in app.get("html"))))
