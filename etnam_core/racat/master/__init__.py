"""The restricted master: the linear program over the routes found so far, and the two methods that solve it."""

from etnam_core.racat.master.blas import load_blas
from etnam_core.racat.master.face import Face, FaceSimplex, Stage, whole_face
from etnam_core.racat.master.highs import Lp, solve_lp
from etnam_core.racat.master.iterate import Convergence, Iterate, Row, empty_plan
from etnam_core.racat.master.lagrangian import Lagrangian
from etnam_core.racat.master.master import HandOver, Master
from etnam_core.racat.master.max_flow import FlowLagrangian, FlowSimplex
from etnam_core.racat.master.phase import BigM, Phase, PhaseOne, PhaseTwo
from etnam_core.racat.master.pool import ColumnPool
from etnam_core.racat.master.simplex import Simplex
