import torch

from dispatch_gym.agents.learners.adam import FunctionalAdam


def test_it_takes_exactly_the_steps_of_torchs_optimiser():
    ours, theirs = (torch.linspace(-1, 2, 7).requires_grad_() for _ in range(2))
    adam, optimiser = FunctionalAdam([ours]), torch.optim.Adam([theirs], lr=0.1, fused=True)
    for _ in range(5):
        adam.descend(ours.sin().square().sum(), 0.1)
        optimiser.zero_grad()
        theirs.sin().square().sum().backward()
        optimiser.step()
    assert ours.tolist() == theirs.tolist() != torch.linspace(-1, 2, 7).tolist()
