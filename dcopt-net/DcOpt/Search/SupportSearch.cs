namespace DcOpt;

/// <summary>
/// Support swaps under a limit on the nonzeros (Beck and Eldar 2013; Zhu, Wen, Zhu, Zhang and Wang 2020). A coordinate
/// is dropped and the rest refitted; the zeros that then pull hardest are tried in its place.
/// </summary>
internal sealed class SupportSearch
{
    private const int FirstCandidates = 2, MaxCandidates = 8, MaxSteps = 200;

    private readonly Problem problem;
    private readonly SupportBox support;
    private readonly ProxPart restricted;
    private readonly Limits? range;
    private readonly Method engine;
    private readonly Certifier certifier;
    private readonly SwapCurvatures curvatures;
    private readonly SearchBudget budget;
    private readonly double[] gradient, pulls, scratch, without, start;
    private readonly int[] candidates = new int[MaxCandidates];
    private readonly int[] entering;
    private readonly bool[] isBanned;
    private readonly int limit;

    public SupportSearch(Problem problem)
    {
        var set = (ICardinalityLimit)problem.Simple.Core!;
        (this.problem, support, budget, limit) = (problem, new(set, problem.Simple.Box), new(problem), set.NonzeroLimit);
        restricted = problem.Simple.With(set.OnSupport.Set, support.Box);
        range = Limits.Intersect(set.OnSupport.Range, problem.Simple.Box);
        Problem onSupport = problem.With(null, keepSubtracted: true, restricted);
        (engine, certifier) = (Engine.For(onSupport, null), new(onSupport, new Tolerance(1e-3)));
        int n = problem.Size;
        (isBanned, entering, curvatures) = (new bool[n], new int[limit], new(problem, KeepsSum));
        (gradient, pulls, scratch, without, start) = (new double[n], new double[n], new double[n], new double[n], new double[n]);
    }

    private bool KeepsSum => restricted.Core?.Is(Traits.NonNegative) == true;

    public static bool Fits(Problem problem) =>
        problem is { Simple.Core: ICardinalityLimit { NonzeroLimit: > 0 and int limit }, Opaque.IsEmpty: true, Smooth.IsEmpty: false } && limit < problem.Size
        && (problem.Couplings.Length > 0 || !problem.Smooth.Parts.All(part => part.Term is IDiagonalQuadratic));

    /// <summary>Swaps until none helps. While the budget lasts, each coordinate is then banned in turn, which reaches past single swaps.</summary>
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
            (trial[i], isBanned[i]) = (0, true);
            double without = Descend(trial, double.PositiveInfinity, FirstCandidates);
            isBanned[i] = false;
            if (!SearchBudget.Beats(without, value))
                continue;
            trial.CopyTo(x);
            (value, i) = (Descend(x, without, FirstCandidates), -1);
        }

        return value < first;
    }

    /// <summary>Replaces about this share of the support, and finds the best that can be done without those coordinates.</summary>
    public void Kick(Span<double> x, double share, ref SplitMix random)
    {
        int count = 0, certain = (int)(random.Next() * Vec.Nonzeros(x)), seen = 0;
        for (int j = 0; j < x.Length; j++)
        {
            support.Allow(j, IsForced(j) || (x[j] != 0 && seen++ != certain && random.Next() >= share));
            count += support.Allows(j) ? 1 : 0;
            isBanned[j] = x[j] != 0 && !support.Allows(j);
        }

        for (int draw = 0; count < limit && draw < 20 * x.Length; draw++)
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

    private bool IsForced(int j) => Limits.Clip(problem.Simple.Box, j, 0) != 0;

    /// <summary>Many swaps at once: fit with some more coordinates, and keep the largest (Dai and Milenkovic 2009).</summary>
    private double Splice(Span<double> x, double value)
    {
        for (int extra = limit / 2; extra >= 3 && problem.Couplings.Length == 0 && !budget.IsSpent;)
        {
            problem.Gradient(x, gradient);
            for (int j = 0; j < x.Length; j++)
            {
                support.Allow(j, x[j] != 0);
                pulls[j] = x[j] != 0 ? double.NegativeInfinity : Pull(j, 0);
            }

            foreach (int j in Selection.Largest(pulls, extra, scratch, entering))
                support.Allow(j, true);
            Solve(x);
            for (int j = 0; j < x.Length; j++)
                pulls[j] = IsForced(j) ? double.PositiveInfinity : Math.Abs(engine.X[j]);
            support.Choose(pulls);
            double spliced = Solve(engine.X);
            if (SearchBudget.Beats(spliced, value))
                engine.X.CopyTo(x);
            (value, extra) = SearchBudget.Beats(spliced, value) ? (spliced, extra) : (value, extra / 2);
        }

        return value;
    }

    /// <summary>How steeply the objective falls as a zero moves the way it may, against the level that a fixed sum sets.</summary>
    private double Pull(int j, double level)
    {
        var (lower, upper) = Limits.At(range, j);
        return Math.Max(upper > 0 ? level - gradient[j] : double.NegativeInfinity, lower < 0 && !KeepsSum ? gradient[j] : double.NegativeInfinity);
    }

    /// <summary>The best few candidates of every coordinate come before the long shots of any.</summary>
    private double Descend(Span<double> x, double value, int candidateCount)
    {
        for (int from = 0, to = FirstCandidates; from < candidateCount && !budget.IsSpent;)
            (from, to) = TrySwaps(x, ref value, from, to) ? (0, FirstCandidates) : (to, candidateCount);
        return value;
    }

    private bool TrySwaps(Span<double> x, ref double value, int from, int to)
    {
        bool improved = false;
        curvatures.MeasureAt(x);

        // Dropping coordinate −1 is adding one, for a support that has room.
        for (int i = -1; i < x.Length && !budget.IsSpent; i++)
        {
            if (i < 0 ? Vec.Nonzeros(x) >= limit : x[i] == 0 || IsForced(i))
                continue;
            for (int j = 0; j < x.Length; j++)
                support.Allow(j, x[j] != 0 && j != i);
            foreach (int j in Candidates(x, i, to)[from..])
            {
                if (j < 0 || budget.IsSpent)
                    break;
                support.Allow(j, true);
                double swapped = Solve(without);
                support.Allow(j, false);
                if (!SearchBudget.Beats(swapped, value))
                    continue;
                engine.X.CopyTo(x);
                (value, improved) = (swapped, true);
                curvatures.MeasureAt(x);
                break;
            }
        }

        return improved;
    }

    /// <summary>The zeros in order of their gain once x is refitted on the present support, padded with −1.</summary>
    private Span<int> Candidates(ReadOnlySpan<double> x, int dropped, int count)
    {
        bool isRefitted = double.IsFinite(Solve(x));
        (isRefitted ? engine.X : x).CopyTo(without);
        problem.Gradient(without, gradient);
        if (isRefitted && !engine.Multipliers.IsEmpty)
            problem.AddAdjoints(without, engine.Multipliers, gradient);
        double level = KeepsSum ? Vec.Dot(gradient, without) / Vec.Sum(without) : 0;
        for (int j = 0; j < x.Length; j++)
            pulls[j] = x[j] != 0 || isBanned[j] ? double.NegativeInfinity : Pull(j, level) / Math.Sqrt(curvatures.Without(dropped, j));
        candidates.AsSpan().Fill(-1);
        Span<int> best = Selection.Largest(pulls, Math.Min(count, x.Length - pulls.AsSpan().Count(double.NegativeInfinity)), scratch, candidates);
        for (int k = 0; k < best.Length; k++)
            scratch[k] = -pulls[best[k]];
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
        engine.Run(1e-6 * Vec.MaxAbs(gradient), problem.Couplings.Length > 0 ? 25 : MaxSteps);
        if (problem.Couplings.Length > 0 && !(certifier.Evaluate(engine.X, engine).ViolationExcess <= 1))
            return double.PositiveInfinity;

        // What is left of the violation must not pass for a gain.
        double value = problem.Objective(engine.X);
        return problem.IsConstrained ? value + 1e-5 * Math.Abs(value) : value;
    }
}
