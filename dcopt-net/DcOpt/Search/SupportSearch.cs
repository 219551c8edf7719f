namespace DcOpt;

/// <summary>
/// Support swaps under a limit on the nonzeros (Beck and Eldar 2013; Zhu, Wen, Zhu, Zhang and Wang 2020). A coordinate
/// is dropped and the rest refitted; the zeros with the steepest descent there are tried in its place.
/// </summary>
internal sealed class SupportSearch
{
    /// <summary>The zeros tried in place of each coordinate: these at first, and up to those if none helps.</summary>
    private const int FirstCandidates = 2, MaxCandidates = 8;

    /// <summary>Splicing ends when it would swap fewer coordinates at once than this.</summary>
    private const int LeastSpliced = 3;

    /// <summary>The random draws, for each variable, that a perturbation may spend on refilling the support.</summary>
    private const int DrawsPerVariable = 20;

    /// <summary>A refit ends when its residual is this small, relative to the gradient at its start.</summary>
    private const double RefitTolerance = 1e-6;

    /// <summary>The most iterations of a refit.</summary>
    private const int MaxSteps = 200;

    /// <summary>The same with couplings, where each iteration is a whole inner solve.</summary>
    private const int MaxOuterSteps = 25;

    /// <summary>The relative violation up to which a refit counts as feasible.</summary>
    private const double FeasibilityTolerance = 1e-3;

    /// <summary>The relative amount added to a constrained refit's value, lest its violation pass for a gain.</summary>
    private const double ViolationMargin = 1e-5;

    /// <summary>In place of the index of a coordinate.</summary>
    private const int None = -1;

    private readonly Problem problem;
    private readonly SupportBox support;
    private readonly ProxPart restricted;
    private readonly Limits? range;
    private readonly Method engine;
    private readonly Certifier certifier;
    private readonly SwapCurvatures curvatures;
    private readonly SearchBudget budget;
    private readonly double[] gradient, scores, scratch, refitted, start;
    private readonly int[] candidates = new int[MaxCandidates];
    private readonly int[] entering;
    private readonly bool[] isBanned;
    private readonly int limit;

    public SupportSearch(Problem problem)
    {
        var set = (ICardinalityLimit)problem.Simple.Core!;
        this.problem = problem;
        support = new SupportBox(set, problem.Simple.Box);
        budget = new SearchBudget(problem);
        limit = set.NonzeroLimit;
        restricted = problem.Simple.With(set.OnSupport.Set, support.Box);
        range = Limits.Intersect(set.OnSupport.Range, problem.Simple.Box);
        Problem onSupport = problem.With(null, keepSubtracted: true, restricted);
        engine = Planner.Plan(onSupport, Request.Inner);
        certifier = new Certifier(onSupport, new Tolerance(FeasibilityTolerance));
        curvatures = new SwapCurvatures(problem, KeepsSum);
        entering = new int[limit];
        isBanned = new bool[problem.Size];
        gradient = new double[problem.Size];
        scores = new double[problem.Size];
        scratch = new double[problem.Size];
        refitted = new double[problem.Size];
        start = new double[problem.Size];
    }

    /// <summary>Whether the nonzeros lie in a simplex.</summary>
    private bool KeepsSum => restricted.Core?.Is(Traits.NonNegative) == true;

    public static bool Fits(Problem problem) =>
        problem is { Opaque.IsEmpty: true, Smooth.IsEmpty: false }
        && problem.Simple.Core is ICardinalityLimit { NonzeroLimit: > 0 and int limit }
        && limit < problem.Size
        && (problem.Couplings.Length > 0 || !problem.Smooth.Parts.All(part => part.Term is IDiagonalQuadratic));

    /// <summary>
    /// Swaps until none helps. While the budget lasts, each coordinate is then banned in turn, which finds minima that
    /// no single swap leads to.
    /// </summary>
    public bool Improve(Span<double> x, double value)
    {
        double first = value;
        value = Descend(x, Splice(x, value), MaxCandidates);
        double[] trial = new double[x.Length];
        for (int i = 0; i < x.Length && !budget.IsSpent; i++)
        {
            if (x[i] == 0 || IsForced(i))
                continue;
            x.CopyTo(trial);
            trial[i] = 0;
            isBanned[i] = true;
            double valueWithout = Descend(trial, double.PositiveInfinity, FirstCandidates);
            isBanned[i] = false;
            if (!SearchBudget.Beats(valueWithout, value))
                continue;
            trial.CopyTo(x);
            value = Descend(x, valueWithout, FirstCandidates);

            // The support has changed, so the bans start over.
            i = -1;
        }

        return value < first;
    }

    /// <summary>Replaces about this share of the support, and descends without the coordinates that left.</summary>
    public void Perturb(Span<double> x, double share, ref SplitMix random)
    {
        // One nonzero always leaves, so that the start is a new one.
        int leaving = (int)(random.Next() * Vec.Nonzeros(x));
        int count = 0, seen = 0;
        for (int j = 0; j < x.Length; j++)
        {
            support.Allow(j, IsForced(j) || (x[j] != 0 && seen++ != leaving && random.Next() >= share));
            count += support.Allows(j) ? 1 : 0;
            isBanned[j] = x[j] != 0 && !support.Allows(j);
        }

        for (int draw = 0; count < limit && draw < DrawsPerVariable * x.Length; draw++)
        {
            int j = (int)(random.Next() * x.Length);
            count -= support.Allows(j) ? 1 : 0;
            support.Allow(j, true);
            count += support.Allows(j) ? 1 : 0;
        }

        double value = Solve(x);
        if (!double.IsFinite(value))
            return;
        engine.X.CopyTo(x);
        Descend(x, value, FirstCandidates);
    }

    /// <summary>Whether the bounds keep an entry from being zero.</summary>
    private bool IsForced(int j) => Limits.Clip(problem.Simple.Box, j, 0) != 0;

    /// <summary>
    /// Many swaps at once: fits with some more coordinates, and keeps the largest (Dai and Milenkovic 2009).
    /// </summary>
    private double Splice(Span<double> x, double value)
    {
        int extra = limit / 2;
        while (extra >= LeastSpliced && problem.Couplings.Length == 0 && !budget.IsSpent)
        {
            problem.Gradient(x, gradient);
            for (int j = 0; j < x.Length; j++)
            {
                support.Allow(j, x[j] != 0);
                scores[j] = x[j] != 0 ? double.NegativeInfinity : DescentRate(j, 0);
            }

            foreach (int j in Selection.Largest(scores, extra, scratch, entering))
                support.Allow(j, true);
            Solve(x);
            for (int j = 0; j < x.Length; j++)
                scores[j] = IsForced(j) ? double.PositiveInfinity : Math.Abs(engine.X[j]);
            support.Choose(scores);
            double spliced = Solve(engine.X);
            if (SearchBudget.Beats(spliced, value))
            {
                engine.X.CopyTo(x);
                value = spliced;
            }
            else
            {
                extra /= 2;
            }
        }

        return value;
    }

    /// <summary>
    /// How steeply the objective falls as a zero moves in a direction that its bounds allow. Under a fixed sum the
    /// other entries give way, and their mean gradient counts against it.
    /// </summary>
    private double DescentRate(int j, double meanGradient)
    {
        var (lower, upper) = Limits.At(range, j);
        double upwards = upper > 0 ? meanGradient - gradient[j] : double.NegativeInfinity;
        double downwards = lower < 0 && !KeepsSum ? gradient[j] : double.NegativeInfinity;
        return Math.Max(upwards, downwards);
    }

    /// <summary>Swaps until none helps. The best few candidates of every coordinate come before any others.</summary>
    private double Descend(Span<double> x, double value, int candidateCount)
    {
        for (int from = 0, to = FirstCandidates; from < candidateCount && !budget.IsSpent;)
            (from, to) = TrySwaps(x, ref value, from, to) ? (0, FirstCandidates) : (to, candidateCount);
        return value;
    }

    /// <summary>Tries to replace each nonzero by its candidates in this range of ranks.</summary>
    private bool TrySwaps(Span<double> x, ref double value, int from, int to)
    {
        bool improved = false;
        curvatures.MeasureAt(x);

        // Dropping no coordinate comes first: that adds one, to a support that has room.
        for (int i = None; i < x.Length && !budget.IsSpent; i++)
        {
            if (i == None ? Vec.Nonzeros(x) >= limit : x[i] == 0 || IsForced(i))
                continue;
            for (int j = 0; j < x.Length; j++)
                support.Allow(j, x[j] != 0 && j != i);
            foreach (int j in Candidates(x, i, to)[from..])
            {
                if (j == None || budget.IsSpent)
                    break;
                support.Allow(j, true);
                double swapped = Solve(refitted);
                support.Allow(j, false);
                if (!SearchBudget.Beats(swapped, value))
                    continue;
                engine.X.CopyTo(x);
                value = swapped;
                improved = true;
                curvatures.MeasureAt(x);
                break;
            }
        }

        return improved;
    }

    /// <summary>The zeros by their gain once x is refitted on the present support, padded with None.</summary>
    private Span<int> Candidates(ReadOnlySpan<double> x, int dropped, int count)
    {
        bool isRefitted = double.IsFinite(Solve(x));
        (isRefitted ? engine.X : x).CopyTo(refitted);
        problem.Gradient(refitted, gradient);
        if (isRefitted && !engine.Multipliers.IsEmpty)
            problem.AddAdjoints(refitted, engine.Multipliers, gradient);
        double meanGradient = KeepsSum ? Vec.Dot(gradient, refitted) / Vec.Sum(refitted) : 0;
        for (int j = 0; j < x.Length; j++)
        {
            scores[j] = x[j] != 0 || isBanned[j]
                ? double.NegativeInfinity
                : DescentRate(j, meanGradient) / Math.Sqrt(curvatures.Without(dropped, j));
        }

        candidates.AsSpan().Fill(None);
        int eligible = x.Length - scores.AsSpan().Count(double.NegativeInfinity);
        Span<int> best = Selection.Largest(scores, Math.Min(count, eligible), scratch, candidates);
        for (int k = 0; k < best.Length; k++)
            scratch[k] = -scores[best[k]];
        scratch.AsSpan(0, best.Length).Sort(best);
        return candidates.AsSpan(0, count);
    }

    /// <summary>The minimum on the present support; infinite if that has no feasible point.</summary>
    private double Solve(ReadOnlySpan<double> from)
    {
        if (restricted.Core?.AcceptsBox(support.Box) == false)
            return double.PositiveInfinity;
        from.CopyTo(start);
        restricted.Enter(start);
        problem.Gradient(start, gradient);
        engine.Start(start);
        engine.Run(RefitTolerance * Vec.MaxAbs(gradient), problem.Couplings.Length > 0 ? MaxOuterSteps : MaxSteps);
        if (problem.Couplings.Length > 0 && !(certifier.Evaluate(engine.X, engine).ViolationExcess <= 1))
            return double.PositiveInfinity;
        double value = problem.Objective(engine.X);
        return problem.IsConstrained ? value + ViolationMargin * Math.Abs(value) : value;
    }
}
