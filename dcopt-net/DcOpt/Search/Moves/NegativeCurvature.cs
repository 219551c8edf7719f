namespace DcOpt;

/// <summary>
/// Leaves a saddle point or a maximum along a direction of negative curvature. A descent method ends at one only
/// from a start that shares a symmetry with the problem (Lee et al. 2016), so only a point with a trace of that is
/// probed.
/// </summary>
internal sealed class NegativeCurvature(LocalSearch search) : Move(search)
{
    /// <summary>So many entries are compared for a symmetry.</summary>
    private const int MaxCompared = 1024;

    /// <summary>Two entries that agree to this share of their size were moved alike.</summary>
    private const double SameShare = 1e-12;

    /// <summary>An unmoved start with a larger residual, as a share of the tolerance, is an earlier answer.</summary>
    private const double ExactExcess = 1e-6;

    /// <summary>The first step, relative to the size of x, and what a backtrack divides it by.</summary>
    private const double LongestStep = 0.5, Backtrack = 4;

    private const int MaxBacktracks = 5;

    /// <summary>The most escapes in a row.</summary>
    private const int MaxEscapes = 10;

    /// <summary>Where curvature cannot be probed, so many random steps of this relative length stand in.</summary>
    private const int RandomSteps = 2;

    /// <inheritdoc cref="RandomSteps"/>
    private const double RandomLength = 0.01;

    private readonly double[] direction = new double[search.Problem.Size], point = new double[search.Problem.Size];

    public override bool Repeats => false;

    /// <summary>Kinks and nonconvex penalties have escapes of their own.</summary>
    public static Move? For(LocalSearch search)
    {
        Problem problem = search.Problem;
        bool isSmooth = problem is { Opaque.IsEmpty: true, Simple.CanJump: false }
            && !search.First.IsSampled
            && problem.Subtracted.All(Traits.Differentiable)
            && Array.TrueForAll(problem.Couplings, coupling => coupling is { IsBox: true, Map.IsSmooth: true });
        if (!isSmooth || !ShowsSymmetry(search, search.Origin.Start))
            return null;
        bool hasNotMoved = Vec.Identical(search.X, search.Origin.Start);
        bool mayBeSaddle = !search.Landscape.HasConvexFunctions || (hasNotMoved && !problem.Simple.IsConvex);
        return mayBeSaddle ? new NegativeCurvature(search) : null;
    }

    public override void Run()
    {
        for (int escape = 0; escape < MaxEscapes && !Budget.IsSpent; escape++)
        {
            double[] before = Search.X;
            if (!TryEscape() || double.IsInfinity(Search.Value) || !ShowsSymmetry(Search, before))
                return;
        }
    }

    /// <summary>Whether an entry that could move is still at its start, or two of them have moved alike.</summary>
    private static bool ShowsSymmetry(LocalSearch search, double[] start)
    {
        double[] x = search.X;
        if (Vec.Identical(x, start))
            return search.First.Certificate.OptimalityExcess <= ExactExcess;
        ProxPart simple = search.Problem.Simple;
        double[]? gradient = search.First.X == x ? search.First.SmoothGradient : null;
        Span<double> sizes = stackalloc double[Math.Min(x.Length, MaxCompared)];
        int count = 0;
        for (int j = 0; j < x.Length; j++)
        {
            bool isFree = simple.IsSeparable ? simple.IsFree(j, x[j]) : x[j] != 0;
            if (x[j] == start[j] && (isFree || gradient?[j] == 0))
                return true;
            if (isFree && x[j] != 0 && count < sizes.Length)
                sizes[count++] = Math.Abs(x[j]);
        }

        sizes[..count].Sort();
        for (int k = 1; k < count; k++)
        {
            if (sizes[k] - sizes[k - 1] <= SameShare * sizes[k])
                return true;
        }

        return false;
    }

    private bool TryEscape()
    {
        if (TangentCurvature.At(Search) is not { } curvature)
            return TryRandomSteps();
        if (!curvature.TryFindNegative(direction))
            return false;
        double level = Lagrangian(Search.X), step = LongestStep * Search.Scale / Vec.MaxAbs(direction);
        for (int backtrack = 0; backtrack < MaxBacktracks; backtrack++, step /= Backtrack)
        {
            // A constraint with a zero multiplier may block one of the two ways.
            foreach (int sign in (ReadOnlySpan<int>)[1, -1])
            {
                Vec.Step(Search.X, sign * step, direction, point);
                Problem.Simple.Enter(point);
                if (!Budget.IsSpent && Lagrangian(point) < level && TryFromPoint())
                    return true;
            }
        }

        return false;
    }

    /// <summary>Perturbed descent (Jin et al. 2017): the engine itself amplifies any negative curvature.</summary>
    private bool TryRandomSteps()
    {
        for (int step = 0; step < RandomSteps && !Budget.IsSpent; step++)
        {
            if (step % 2 == 0)
                Search.Random.Fill(direction);
            Vec.Step(Search.X, (step % 2 == 0 ? 1 : -1) * RandomLength * Search.Scale, direction, point);
            if (TryFromPoint())
                return true;
        }

        return false;
    }

    private bool TryFromPoint()
    {
        Outcome trial = Search.Trials.Solve(point);
        if (trial.Diverged)
            Search.OfferDivergence(point);
        return trial.Diverged || Search.Offer(trial);
    }

    private double Lagrangian(double[] x)
    {
        double value = Problem.Objective(x);
        foreach (Coupling coupling in Problem.Couplings)
            coupling.Map.Apply(x, coupling.Rows(Problem.RowScratch));
        return value + Vec.Dot(Search.Duals, Problem.RowScratch);
    }
}
