"""What `etnam curve` prints, writes and draws."""

from .answers import Answer
from .asking import Asking
from .plot import drawn, save
from .request import Request, check_picture
