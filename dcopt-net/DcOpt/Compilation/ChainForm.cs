namespace DcOpt;

/// <summary>A smooth function, an ℓ1 norm or a relative in a box, and penalties along a <see cref="Chain"/>.</summary>
internal sealed class ChainForm
{
    private ChainForm(Problem problem, Chain chain)
    {
        Problem = problem;
        Chain = chain;
        CountsJumps = chain.IsFirstDifferences && IsCount(problem.Couplings[0].Outer);
        HasConstantSlopes = problem.Simple.IsConvex
            && (CountsJumps || Array.TrueForAll(problem.Couplings, coupling => coupling.Outer.IsConvex));
        IsLossSeparable = Array.TrueForAll(problem.Smooth.Parts, IsSeparable);
        IsOneProx = HasConstantSlopes && problem.Subtracted.IsEmpty && IsDistance(problem.Smooth, problem.Size);
    }

    public Problem Problem { get; }

    public Chain Chain { get; }

    /// <summary>Whether the penalty is a price for each pair of neighbours that differ.</summary>
    public bool CountsJumps { get; }

    /// <summary>Whether the penalties need not be replaced by their tangents.</summary>
    public bool HasConstantSlopes { get; }

    /// <summary>Whether f is a sum of functions of one entry each, with known curvatures.</summary>
    public bool IsLossSeparable { get; }

    /// <summary>Whether the whole problem is one weighted prox.</summary>
    public bool IsOneProx { get; }

    /// <summary>
    /// Whether proximal steps suit it. Beyond first differences each costs a banded solve, which is too dear to repeat
    /// hundreds of times, and needs finite slopes.
    /// </summary>
    public bool SuitsSteps => Chain.IsFirstDifferences
        || (IsLossSeparable && !Array.Exists(Problem.Couplings, coupling => coupling.HasUnboundedMultipliers));

    /// <summary>Null if the problem has another form.</summary>
    public static ChainForm? Of(Problem problem)
    {
        ProxPart simple = problem.Simple;
        if (!problem.Opaque.IsEmpty || problem.ProximalTerm is not null || !simple.IsSeparable || !simple.AllowsUnits)
            return null;

        // A tangent can only stand in for a concave penalty, and an upright one never lets go of a zero.
        if (simple.Core is IEntrywisePenalty core && (simple.IsConvex || double.IsInfinity(core.Penalty.Slope(1, 0))))
            return null;
        return Chain.Of(problem) is { } chain ? new(problem, chain) : null;
    }

    /// <summary>Whether a smooth term is a sum of functions of one entry each, with known curvatures.</summary>
    public static bool IsSeparable(Summand part) =>
        part.Term is IDiagonalQuadratic || (part.Term is IRowLoss loss && ShortRows.Of(loss.Matrix, 1) is not null);

    /// <summary>P and the couplings at x. The work array receives the rows.</summary>
    public double Penalties(ReadOnlySpan<double> x, double[] work)
    {
        double value = Problem.Simple.Value(x);
        foreach (Coupling coupling in Problem.Couplings)
        {
            coupling.Map.Apply(x, coupling.Rows(work));
            value += coupling.Outer.Value(coupling.Rows(work));
        }

        return value;
    }

    private static bool IsCount(ProxPart part) =>
        part.Core is IEntrywisePenalty { Penalty: var penalty }
        && double.IsInfinity(penalty.Slope(1, 0))
        && penalty.Slope(1, double.Epsilon) == 0;

    /// <summary>Whether it is ½Σ wⱼ(xⱼ − yⱼ)² with w ≥ 0, up to a constant.</summary>
    private static bool IsDistance(TermSum smooth, int size)
    {
        if (!smooth.IsDiagonal || smooth.UniformCurvature > 0)
            return smooth.IsDiagonal;
        double[] curvatures = new double[size], gradient = new double[size];
        smooth.DiagonalCurvatures(curvatures);
        Sum.GradientOf(smooth.Parts, new double[size], gradient, new double[size]);
        for (int j = 0; j < size; j++)
        {
            if (!(curvatures[j] > 0 || (curvatures[j] == 0 && gradient[j] == 0)))
                return false;
        }

        return true;
    }
}
