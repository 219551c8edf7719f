namespace DcOpt;

/// <summary>
/// Leaves a critical point when the subtracted term g is a black box. Its other pieces can then only be sampled, from
/// subgradients at points around x, and each is tried in a proximal gradient step.
/// </summary>
internal static class SampledEscape
{
    /// <summary>The points sampled, in opposite pairs: half of them near x, half as far away as x is large.</summary>
    private const int Samples = 16;

    /// <summary>The distance of the near samples, relative to the size of x.</summary>
    private const double NearDistance = 1e-5;

    /// <summary>A subgradient belongs to another piece if it differs by more than this share of its size.</summary>
    private const double LeastSlopeChange = 1e-3;

    /// <summary>The length of the first trial step, relative to the size of x.</summary>
    private const double LongestStep = 2;

    /// <summary>The relative length at which backtracking gives up.</summary>
    private const double ShortestStep = 1e-4;

    /// <summary>What each backtrack divides the step by.</summary>
    private const double Backtrack = 3;

    /// <summary>The decrease that counts as an escape, relative to the sizes of the objective and of g.</summary>
    private const double RequiredDecrease = 1e-9;

    private const int Seed = 15;

    public static bool TryFind(Problem problem, Certifier certifier, Outcome outcome, Span<double> better)
    {
        if (!Fits(problem))
            return false;
        double[] x = outcome.X;
        var direction = new double[x.Length];
        var point = new double[x.Length];
        var slopeAtX = new double[x.Length];
        var descent = new double[x.Length];
        double scale = Math.Max(Vec.MaxAbs(x), problem.Binding.StartSize) is > 0 and double size ? size : 1;
        double objective = outcome.Certificate.Objective;
        double subtracted = problem.Subtracted.Gradient(x, slopeAtX);
        double goal = objective - RequiredDecrease * (Math.Abs(objective) + Math.Abs(subtracted));
        var random = new SplitMix(Seed);
        for (int sample = 0; sample < Samples && !SolveScope.ShouldStop(); sample++)
        {
            bool isFirstOfPair = sample % 2 == 0;
            if (isFirstOfPair)
                random.Fill(direction);
            double distance = sample < Samples / 2 ? NearDistance * scale : scale;
            Vec.Step(x, isFirstOfPair ? distance : -distance, direction, point);
            problem.Simple.Box?.Clip(point, point);
            problem.Subtracted.Gradient(point, descent);
            double change = Vec.MaxDistance(descent, slopeAtX);
            if (!(change > LeastSlopeChange * Vec.MaxAbs(slopeAtX)))
                continue;

            Vec.Subtract(descent, certifier.Balance, descent);
            for (double step = LongestStep * scale / change; step * change > ShortestStep * scale; step /= Backtrack)
            {
                Vec.Step(x, step, descent, point);
                problem.Simple.Prox(point, step, better);
                if (problem.Objective(better) < goal)
                    return true;
            }
        }

        return false;
    }

    private static bool Fits(Problem problem) =>
        problem is { Opaque.IsEmpty: true, Couplings: [] }
        && problem.Subtracted.Parts.Any(part => part.Term.Is(Traits.CallsBack) && !part.Term.Is(Traits.Differentiable));
}
