"""`thermorig sensitivity METHOD`: what a test will tell, before it is made."""

import cyclopts

from .plates import anisotropy, delamination
from .pressing import contact
from .shots import coating, flash

# A method's docstring is its help, since that says which case is assumed by default.
app = cyclopts.App(name="sensitivity")
for _method in (flash, coating, delamination, anisotropy, contact):
    app.command(_method)
