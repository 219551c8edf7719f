namespace DcOpt;

/// <summary>
/// Finds a start for smooth terms that are infinite outside an open set, as a log determinant is. The prox of such a
/// term lands inside that set.
/// </summary>
internal static class OpenDomains
{
    private const int MaxRounds = 200;

    // The prox aims this much less deep in each round, since bounds or a map may leave only a thin part of the set.
    private const double DepthDecay = 0.85;

    // The start is then scaled by powers of this factor, at most so many times, while the objective falls.
    private const double ScaleFactor = 2;
    private const int MaxScalings = 100;

    // The ray through x is tried for this share over the order of the matrix, so that its curvature does not show.
    private const double RayShare = 0.1;

    // Each eigenvalue that runs off gives a slope of 1 along that ray.
    private const double LeastRunawaySlope = 0.25;

    /// <summary>Moves x, which is in the domain of P, into those sets if it can. A point inside them stays.</summary>
    public static void Enter(Problem problem, double[] x)
    {
        Term[] terms = [.. problem.Smooth.Parts.Select(part => part.Term).Where(HasProxOnOutside)];
        Term? FindViolated() => Array.Find(terms, term => double.IsPositiveInfinity(term.Value(x)));
        if (terms.Length == 0 || FindViolated() is null)
            return;
        double depth = 1;
        for (int round = 0; round < MaxRounds && FindViolated() is { } term && !SolveScope.ShouldStop(); round++)
        {
            StepInside(term, depth, x);
            problem.Simple.Enter(x);
            depth *= DepthDecay;
        }

        if (problem.Couplings.Length == 0 && !TryScale(problem, ScaleFactor, x))
            TryScale(problem, 1 / ScaleFactor, x);
    }

    /// <summary>
    /// Whether the objective still falls along the ray through x. The gradient of a logarithm tends to zero as it falls
    /// without bound, so a small one proves nothing.
    /// </summary>
    public static bool IsRunningOff(Problem problem, double[] x, double objective)
    {
        Summand part = Array.Find(problem.Smooth.Parts, part => part.Weight > 0 && HasProxOnOutside(part.Term));
        if (part.Term is null || problem.IsConstrained)
            return false;
        double stride = RayShare / Math.Sqrt(part.Term.OuterOrSelf().Size);
        double[] further = [.. x.Select(entry => (1 + stride) * entry)];
        problem.Simple.Enter(further);
        return problem.Objective(further) < objective - LeastRunawaySlope * part.Weight * stride
            && double.IsPositiveInfinity(part.Term.Value([.. x.Select(entry => -entry)]));
    }

    private static bool HasProxOnOutside(Term term) => term.OuterOrSelf().Is(Traits.Prox);

    /// <summary>Polyak's step towards the half-space of the points that are as far inside as the prox.</summary>
    private static void StepInside(Term term, double depth, double[] x)
    {
        Map map = (term as IComposite)?.Map ?? new IdentityMap().Bind(new(term.Shape));
        Term outer = term.OuterOrSelf();
        double[] value = new double[outer.Size], move = new double[outer.Size], direction = new double[x.Length];
        map.Apply(x, value);
        double margin = depth * (Vec.MaxAbs(value) > 0 ? Vec.MaxAbs(value) : 1);
        outer.Prox(value, margin * margin, null, move);
        Vec.Subtract(move, value, move);
        map.Adjoint(x, move, direction);
        double length = Vec.Dot(move, move) / Vec.Dot(direction, direction);
        if (double.IsFinite(length))
            Vec.AddScaled(length, direction, x);
    }

    private static bool TryScale(Problem problem, double factor, double[] x)
    {
        var trial = new double[x.Length];
        double best = problem.Objective(x);
        int scalings = 0;
        for (; scalings < MaxScalings; scalings++)
        {
            Vec.Scale(factor, x, trial);
            problem.Simple.Enter(trial);
            double value = problem.Objective(trial);
            if (!(value < best))
                break;
            trial.CopyTo(x, 0);
            best = value;
        }

        return scalings > 0;
    }
}
