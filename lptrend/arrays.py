"""The names of the array types that every layer shares."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Array: TypeAlias = NDArray[Any]  # Of any type of element. Above the engine it may be a dask array.

if TYPE_CHECKING:
    from scipy.sparse import csr_array as Sparse
else:
    Sparse = object  # SciPy's sparse module is imported only when a matrix is made.

__all__ = ["Array", "Bools", "Complexes", "Floats", "Ints", "Sparse"]
