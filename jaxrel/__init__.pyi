# The public names, for type checkers and for `__init__.py`, which loads each on first use.

from . import contest as contest, multistate as multistate, voting as voting
from .batch._run import run as run
from .diagrams._limits import node_limit as node_limit
from .errors import JaxrelError as JaxrelError, LimitError as LimitError, ModelError as ModelError
from .formats._load import load as load
from .measures._copulas._named import copula as copula
from .measures._critical import critical_vectors as critical_vectors
from .measures._cut_sets import (
    fussell_vesely as fussell_vesely,
    min_cut_count as min_cut_count,
    min_cuts as min_cuts,
    min_paths as min_paths,
    ranked_cuts as ranked_cuts,
)
from .measures._deegan_packel import (
    deegan_packel as deegan_packel,
    deegan_packel_over_time as deegan_packel_over_time,
)
from .measures._importance import (
    birnbaum as birnbaum,
    criticality as criticality,
    diagnostic as diagnostic,
    raw as raw,
    reliability as reliability,
    rrw as rrw,
    unreliability as unreliability,
)
from .measures._joint import joint_importance as joint_importance
from .measures._levels import level_distribution as level_distribution, mixed_system as mixed_system
from .measures._lifetime_laws import Weibull as Weibull
from .measures._lifetimes import barlow_proschan as barlow_proschan, mttf as mttf
from .measures._mixed_lifetime import lifetime as lifetime, mean_lifetime as mean_lifetime
from .measures._mobius import from_mobius as from_mobius, mobius as mobius
from .measures._modules import decomposition as decomposition, modules as modules
from .measures._orders import (
    exchangeable_order as exchangeable_order,
    free_order as free_order,
    iid_order as iid_order,
    level_order as level_order,
    schur_order as schur_order,
    signature_order as signature_order,
    state_order as state_order,
)
from .measures._power import (
    banzhaf as banzhaf,
    banzhaf_normalized as banzhaf_normalized,
    shapley as shapley,
)
from .measures._properties import carrier as carrier, properties as properties
from .measures._recognition import as_weighted as as_weighted
from .measures._signatures import (
    maximal_signature as maximal_signature,
    minimal_signature as minimal_signature,
    signature as signature,
    survival_signature as survival_signature,
)
from .models._comparison import Comparison as Comparison
from .models._contest import ContestModel as ContestModel
from .models._multistate import (
    MultistateModel as MultistateModel,
    RedundancyModel as RedundancyModel,
)
from .models._plant import Plant as Plant
from .models._system import System as System
from .models._voting import VotingModel as VotingModel
from .output._pictures import Picture as Picture, draw as draw
from .output._record import Record as Record, to_frame as to_frame
from .structures._algebra import compose as compose, dual as dual, restrict as restrict
from .structures._build import (
    from_cuts as from_cuts,
    from_formula as from_formula,
    from_paths as from_paths,
    from_table as from_table,
    stack as stack,
    to_table as to_table,
)
from .structures._levels import from_levels as from_levels
from .structures._network import from_edges as from_edges, from_links as from_links
from .structures._structure import Diagram as Diagram, Structure as Structure
from .structures._table import Table as Table
from .structures._weighted import Weighted as Weighted, weighted as weighted

__version__: str
