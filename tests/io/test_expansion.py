"""A small file that would expand hugely is refused before it does."""

import gzip
import tracemalloc
import zlib
from base64 import b64encode

import h5py
import netCDF4
import numpy as np
import pytest
from samples import refused, write

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
MEBI = 2**20
TRIANGLE = "*NODE\n1,0,0\n2,1,0\n3,0,1\n*ELEMENT,TYPE=CPS3\n1,1,2,3\n"


def compressed_vtu(folder):
    block = zlib.compress(bytes(MEBI))
    header = np.array([900, MEBI, 0, *[len(block)] * 900], dtype="<u4").tobytes()
    text = '<VTKFile type="UnstructuredGrid" compressor="vtkZLibDataCompressor"><UnstructuredGrid>'
    text += '<Piece NumberOfPoints="3"><Points><DataArray type="UInt8" format="binary">'
    text += (b64encode(header) + b64encode(900 * block)).decode()
    return write(
        folder / "a.vtu", text + "</DataArray></Points></Piece></UnstructuredGrid></VTKFile>"
    )


def generated_sets(folder):
    return write(folder / "a.inp", TRIANGLE + "*NSET,NSET=a,GENERATE\n" + 100 * "1,19000000\n")


def many_short_ranges(folder):
    return write(folder / "a.inp", TRIANGLE + "*NSET,NSET=a,GENERATE\n" + 9000 * "1,99999\n")


def repeated_sets(folder):
    text = "*NSET,NSET=a,GENERATE\n1,99999\n*NSET,NSET=b\n" + 9000 * "a,"
    return write(folder / "a.inp", TRIANGLE + text)


def instances(folder):
    nodes = "".join(f"{i},0,0\n" for i in range(1, 5000))
    copies = "".join(f"*INSTANCE,NAME=i{i},PART=p\n*END INSTANCE\n" for i in range(3000))
    return write(folder / "a.inp", f"*PART,NAME=p\n*NODE\n{nodes}*END PART\n{copies}")


def repeated_includes(folder):
    write(folder / "b.inp", 100_000 * "1,0,0\n")
    return write(folder / "a.inp", "*NODE\n" + 900 * "*INCLUDE,INPUT=b.inp\n")


def physical_groups(folder):
    tags = " ".join(map(str, range(1, 20001)))
    text = f"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n1 0 0 0\n1 0 0 0 20000 {tags}\n"
    text += "$EndEntities\n$Elements\n1 20000 1 1\n0 1 15 20000\n" + 20000 * "1 1\n"
    return write(folder / "a.msh", text + "$EndElements\n")


def _xdmf(folder, **dataset):
    with h5py.File(folder / "a.h5", "w") as store:
        store.create_dataset("x", dtype="f8", compression="gzip", **dataset)
    item = '<DataItem Format="HDF" Dimensions="3 3">a.h5:/x</DataItem>'
    text = f'<Geometry>{item}</Geometry><Topology Type="Triangle">{item}</Topology>'
    return write(folder / "a.xdmf", f"<Xdmf><Domain><Grid>{text}</Grid></Domain></Xdmf>")


def empty_chunks(folder):
    return _xdmf(folder, shape=(40 * MEBI, 3))


def one_huge_chunk(folder):
    return _xdmf(folder, shape=(3, 3), maxshape=(None, 3), chunks=(100 * MEBI, 3))


def med(folder):
    empty_chunks(folder)
    return (folder / "a.h5").rename(folder / "a.med")


def exodus(folder):
    with netCDF4.Dataset(folder / "a.exo", "w") as file:
        axes = file.createDimension("num_dim", 3), file.createDimension("num_nodes", 19_000_000)
        file.createVariable("coord", "f8", axes, zlib=True)
    return folder / "a.exo"


def zipped(folder):
    return write(folder / "a.vol.gz", 200 * gzip.compress(MEBI * b" "))


def declared_to_meshio(folder):
    return write(folder / "a.b8.ugrid", np.array([7 * 10**8, 0, 0, 1, 0, 0, 0], ">i4").tobytes())


MAKERS = [compressed_vtu, generated_sets, many_short_ranges, repeated_sets, instances]
MAKERS += [repeated_includes, physical_groups, empty_chunks, one_huge_chunk, med, exodus, zipped]


@pytest.mark.parametrize("make", MAKERS)
def test_refused_in_little_memory(tmp_path, make):
    path = make(tmp_path)
    tracemalloc.start()
    try:
        refused(path, "too large.*limit")
        assert tracemalloc.get_traced_memory()[1] < 200 * MEBI
    finally:
        tracemalloc.stop()


def test_a_count_that_meshio_would_allocate(tmp_path):
    refused(declared_to_meshio(tmp_path), "too large|damaged")
