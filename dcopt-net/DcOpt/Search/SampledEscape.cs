namespace DcOpt;

/// <summary>When g is a black box its other pieces can only be sampled: from subgradients at points around x.</summary>
internal static class SampledEscape
{
    private const int Samples = 16;

    public static bool TryFind(Problem problem, Certifier certifier, Outcome outcome, Span<double> better)
    {
        if (!problem.Opaque.IsEmpty || problem.Couplings.Length > 0 || !problem.Subtracted.Parts.Any(part => part.Term.Is(Traits.CallsBack) && !part.Term.Is(Traits.Differentiable)))
            return false;
        double[] x = outcome.X, direction = new double[x.Length], point = new double[x.Length], usual = new double[x.Length], xi = new double[x.Length];
        double reach = Math.Max(Vec.MaxAbs(x), problem.Binding.StartSize) is > 0 and double size ? size : 1;
        double goal = outcome.Certificate.Objective - 1e-9 * (Math.Abs(outcome.Certificate.Objective) + Math.Abs(problem.Subtracted.Gradient(x, usual)));
        var random = new SplitMix(15);
        for (int sample = 0; sample < Samples && !SolveScope.ShouldStop(); sample++)
        {
            if (sample % 2 == 0)
                random.Fill(direction);
            Vec.Step(x, (sample % 2 == 0 ? reach : -reach) * (sample < Samples / 2 ? 1e-5 : 1), direction, point);
            problem.Simple.Box?.Clip(point, point);
            problem.Subtracted.Gradient(point, xi);
            double change = Vec.MaxDistance(xi, usual);
            Vec.Subtract(xi, certifier.Balance, xi);
            for (double alpha = 2 * reach / change; change > 1e-3 * Vec.MaxAbs(usual) && alpha * change > 1e-4 * reach; alpha /= 3)
            {
                Vec.Step(x, alpha, xi, point);
                problem.Simple.Prox(point, alpha, better);
                if (problem.Objective(better) < goal)
                    return true;
            }
        }

        return false;
    }
}
