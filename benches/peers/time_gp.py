"""Times BoTorch or botorch-rust, the second argument, on the row named by the first."""

import sys

from harness import load, report

row, peer = sys.argv[1:]
if peer == "BoTorch":
    import torch
    from botorch.models import SingleTaskGP
    from botorch.sampling.pathwise import draw_matheron_paths
    from gpytorch.kernels import MaternKernel

    torch.set_default_dtype(torch.float64)
    torch.set_grad_enabled(row == "path-gradient")
    array, shape = torch.from_numpy, torch.Size
else:
    from botorch_rs.kernels import MaternKernel
    from botorch_rs.models import SingleTaskGP
    from botorch_rs.sampling.pathwise import draw_matheron_paths

    array, shape = (lambda values: values), tuple

x, y = array(load("x")), array(load("y"))


def draw(count: int):
    """Conditions on the data and draws paths, of 1,024 features by default."""
    kernel = MaternKernel(nu=2.5)
    kernel.lengthscale = 0.5
    model = SingleTaskGP(x, y, train_Yvar=0 * y + 0.01, covar_module=kernel, outcome_transform=None)
    return draw_matheron_paths(model, shape([count]))


if row == "paths-draw":
    report(lambda: draw(64))
elif row == "path-gradient":
    with torch.no_grad():
        path = draw(1)
    point = torch.full((1, 6), 0.4, requires_grad=True)
    report(lambda: torch.autograd.grad(path(point).sum(), point))
else:
    paths, queries = draw(64 if row == "paths-eval" else 1), array(load("queries"))
    report(lambda: paths(queries))
