namespace DcOpt;

/// <summary>
/// The entries of x that may take only a few values: those in a discrete set, and those that a curved row of their
/// own holds at one of two roots, as x² = 1 does.
/// </summary>
internal sealed class Choices
{
    /// <summary>A row is at its limit, or at a second root, to within this share of its scale.</summary>
    private const double RootShare = 1e-6;

    private readonly LocalSearch search;
    private readonly Problem problem;

    /// <summary>The values of each entry, rising; none if it is continuous.</summary>
    private readonly ReadOnlyMemory<double>[] values = [];

    /// <summary>The couplings that say nothing but these values.</summary>
    private readonly HashSet<Coupling> replaced = [];

    public Choices(LocalSearch search)
    {
        (this.search, problem) = (search, search.Problem);
        Dictionary<int, ReadOnlyMemory<double>> found = [];
        AddSet(found, problem.Simple, Enumerable.Range(0, problem.Size));
        foreach (var (entries, prox) in problem.Simple.Parts)
            AddSet(found, prox, entries);
        foreach (Coupling coupling in problem.Couplings)
        {
            bool isCurved = coupling is { IsBox: true, Map.IsAffine: false } && !Landscape.IsConvex(coupling);
            if (isCurved && search.First.Converged && problem.Simple.IsSeparable)
                AddRoots(found, coupling);
        }

        Entries = [.. found.Keys.Order()];
        if (!IsEmpty)
            values = [.. Enumerable.Range(0, problem.Size).Select(found.GetValueOrDefault)];
    }

    public int[] Entries { get; }

    public bool IsEmpty => Entries.Length == 0;

    /// <summary>Whether they are all there is to choose.</summary>
    public bool IsAll => Entries.Length >= (problem.Binding.Layout?.OwnSize ?? problem.Size);

    /// <summary>Whether every coupling is a linear row or only says these values.</summary>
    public bool HasOnlyLinearRows =>
        problem.Couplings.All(each => each is { IsBox: true, Map.IsAffine: true } || replaced.Contains(each));

    /// <summary>The rounded minimum of the relaxation, whether or not it is feasible.</summary>
    public double[]? Guess { get; set; }

    private Certifier Certifier => field ??= new(problem, search.Origin.Tolerance);

    public bool Has(int j) => j < values.Length && !values[j].IsEmpty;

    /// <summary>The next values down and up from the one nearest to this, or the value itself at an end.</summary>
    public (double Below, double Above) Neighbours(int j, double value)
    {
        ReadOnlySpan<double> own = values[j].Span;
        int place = PlaceOf(own, value);
        return (place > 0 ? own[place - 1] : value, place + 1 < own.Length ? own[place + 1] : value);
    }

    /// <summary>One of the neighbours at random.</summary>
    public double Other(int j, double value, ref SplitMix random)
    {
        var (below, above) = Neighbours(j, value);
        return above == value || (below != value && random.Next() < 0.5) ? below : above;
    }

    public double Any(int j, ref SplitMix random) => values[j].Span[(int)(random.Next() * values[j].Length)];

    public void Round(Span<double> x)
    {
        foreach (int j in Entries)
            x[j] = values[j].Span[PlaceOf(values[j].Span, x[j])];
    }

    /// <summary>The problem in which each of these entries lies anywhere between its least and largest value.</summary>
    public Problem Relaxed() => Within(j => (values[j].Span[0], values[j].Span[^1]));

    /// <summary>Offers the best point that has the discrete values of x.</summary>
    public bool Settle(double[] x)
    {
        if (!IsAll)
        {
            Outcome trial = search.Trials.Solve(Within(j => (x[j], x[j])), x);
            Certificate whole = trial.Certificate with { Objective = problem.Objective(trial.X) };
            return search.Offer(trial with { Certificate = whole }, isOfWholeProblem: false);
        }

        double value = search.Trials.Measure(x).Value;
        return SearchBudget.Beats(value, search.Value)
            && (!problem.IsConstrained || Certifier.Evaluate(x, new Evidence()).IsFeasible)
            && search.Offer(x, value);
    }

    private static int PlaceOf(ReadOnlySpan<double> rising, double value)
    {
        int place = rising.BinarySearch(value);
        if (place >= 0)
            return place;
        place = Math.Min(~place, rising.Length - 1);
        return place > 0 && value - rising[place - 1] < rising[place] - value ? place - 1 : place;
    }

    private static void AddSet(Dictionary<int, ReadOnlyMemory<double>> found, ProxPart part, IEnumerable<int> entries)
    {
        if (part.Core is not IFiniteValues set)
            return;
        double[] all = [.. set.Values];
        foreach (var (k, j) in entries.Index())
        {
            var (lower, upper) = Limits.At(part.Box, k);
            int first = Array.BinarySearch(all, lower), last = Array.BinarySearch(all, upper);
            found[j] = all.AsMemory((first < 0 ? ~first : first)..(last < 0 ? ~last : last + 1));
        }
    }

    /// <summary>
    /// Looks at the active rows that depend on one entry. Their second root is sought at the mirror image of the
    /// entry, and then where a parabola through that would have it.
    /// </summary>
    private void AddRoots(Dictionary<int, ReadOnlyMemory<double>> found, Coupling coupling)
    {
        double[] x = search.X;
        List<(int Row, int Entry, double Slope)> lone = LoneRows(coupling);
        if (lone.Count == 0)
            return;
        double[] here = new double[coupling.Size], there = new double[coupling.Size], point = [.. x];
        coupling.Map.Apply(x, here);
        foreach (var (_, j, _) in lone)
            point[j] = Probe(j);
        coupling.Map.Apply(point, there);
        bool IsRoot(int row, int j, double slope) =>
            Math.Abs(there[row] - here[row]) < RootShare * Math.Abs(slope * (point[j] - x[j]));
        foreach (var (row, j, slope) in lone.Where(each => !IsRoot(each.Row, each.Entry, each.Slope)))
        {
            double step = point[j] - x[j], bend = there[row] - here[row] - slope * step;
            double toRoot = -slope * step * step / bend;
            bool isNear = Math.Abs(toRoot) < search.Scale / RootShare;
            point[j] = isNear ? Limits.Clip(problem.Simple.Box, j, x[j] + toRoot) : x[j];
        }

        coupling.Map.Apply(point, there);
        lone.RemoveAll(each => !IsRoot(each.Row, each.Entry, each.Slope) || !IsGap(coupling, each, here, point));
        foreach (var (_, j, _) in lone)
            found[j] = new[] { Math.Min(x[j], point[j]), Math.Max(x[j], point[j]) };
        if (lone.Count == coupling.Size)
            replaced.Add(coupling);
    }

    /// <summary>Whether the row is violated on the way to its second root.</summary>
    private bool IsGap(Coupling coupling, (int Row, int Entry, double Slope) lone, double[] rows, double[] roots)
    {
        var (lower, upper) = Limits.At(coupling.Outer.Box, lone.Row);
        double rise = lone.Slope * (roots[lone.Entry] - search.X[lone.Entry]);
        return (rise > 0 ? upper - rows[lone.Row] : rows[lone.Row] - lower) <= RootShare * Math.Abs(rise);
    }

    /// <summary>The mirror image of an entry, or another point within its bounds if that is not one.</summary>
    private double Probe(int j)
    {
        double here = search.X[j], least = RootShare * search.Scale;
        double Within(double value) => Limits.Clip(problem.Simple.Box, j, value);
        double[] candidates = [Within(-here), Within(here + search.Scale), Within(here - search.Scale)];
        return candidates.FirstOrDefault(candidate => Math.Abs(candidate - here) > least, here);
    }

    /// <summary>The rows with a multiplier or an equality, whose gradient has one entry.</summary>
    private List<(int Row, int Entry, double Slope)> LoneRows(Coupling coupling)
    {
        if (coupling.Map.Jacobian(search.X) is not { HasColumns: true } jacobian)
            return [];
        int[] counts = new int[coupling.Size];
        var last = new (int Row, int Entry, double Slope)[coupling.Size];
        foreach (var (row, column, value) in jacobian.Entries())
        {
            if (value != 0)
                (counts[row], last[row]) = (counts[row] + 1, (row, column, value));
        }

        Limits? limits = coupling.Outer.Box;
        bool IsHeld(int row) => search.Duals[coupling.Offset + row] != 0 || limits?.Lower[row] == limits?.Upper[row];
        return [.. last.Where((_, row) => counts[row] == 1 && IsHeld(row))];
    }

    private Problem Within(Func<int, (double Lower, double Upper)> range)
    {
        Limits box = Limits.Intersect(problem.Simple.Box, Limits.Everything(problem.Size))!;
        foreach (int j in Entries)
            (box.Lower[j], box.Upper[j]) = range(j);
        ProxPart simple = problem.Simple.Parts.Count == 0
            ? problem.Simple.With(problem.Simple.Core is IFiniteValues ? null : problem.Simple.Core, box)
            : problem.Simple.WithParts(
                part => part.Prox.Core is IFiniteValues
                    ? part.Prox.With(null, new(part.Entries.Gather(box.Lower), part.Entries.Gather(box.Upper)))
                    : part.Prox,
                box);
        return problem.With(null, keepSubtracted: true, simple, search.Keeping(each => !replaced.Contains(each)));
    }
}
