namespace DcOpt;

/// <summary>
/// A problem with a limit on the nonzeros among some entries, in which a chosen support takes the place of the limit.
/// Indices count those entries, not all of x.
/// </summary>
internal sealed class SupportFit
{
    /// <summary>A refit ends when its residual is this small, relative to the gradient at its start.</summary>
    private const double RefitTolerance = 1e-6;

    /// <summary>The most iterations of a refit.</summary>
    private const int MaxSteps = 200;

    private readonly Limits? bounds, range;
    private readonly Limits box;
    private readonly Term? setOnSupport;
    private readonly Problem onSupport;
    private readonly Refit fit;
    private readonly bool isCoupled;
    private readonly double[] start, gradient;

    private SupportFit(LocalSearch search, ICardinalityLimit set, int[] entries, Limits? bounds, Coupling? coupling)
    {
        Problem problem = search.Problem;
        (Entries, Limit, this.bounds) = (entries, set.NonzeroLimit, bounds);
        (setOnSupport, range) = (set.OnSupport.Set, Limits.Intersect(set.OnSupport.Range, bounds));
        Support = new SupportBox(set, bounds);
        isCoupled = coupling is not null;
        bool isWhole = coupling is null && problem.Simple.Parts.Count == 0;
        box = isWhole ? Support.Box : Limits.Intersect(problem.Simple.Box, Limits.Everything(problem.Size))!;
        ProxPart OnSupport(ProxPart part) => part.Core == set ? part.With(setOnSupport, Support.Box) : part;
        ProxPart restricted = isWhole ? OnSupport(problem.Simple)
            : coupling is null ? problem.Simple.WithParts(part => OnSupport(part.Prox), box)
            : problem.Simple.With(problem.Simple.Core, box);
        Coupling[] couplings = coupling is null ? problem.Couplings : search.Keeping(other => other != coupling);
        onSupport = problem.With(null, keepSubtracted: true, restricted, couplings);
        fit = new Refit(onSupport, Request.Inner);
        (start, gradient) = (new double[problem.Size], new double[problem.Size]);
    }

    public int[] Entries { get; }

    public int Limit { get; }

    public SupportBox Support { get; }

    public double[] X => fit.X;

    /// <summary>Whether the nonzeros lie in a simplex.</summary>
    public bool KeepsSum => setOnSupport?.Is(Traits.NonNegative) == true;

    public bool HasCouplings => onSupport.Couplings.Length > 0;

    /// <summary>One for each limit that leaves a choice: on x, on a part, or on a matrix that selects one.</summary>
    public static IEnumerable<SupportFit> AllOf(LocalSearch search)
    {
        Problem problem = search.Problem;
        if (LimitOf(problem.Simple.Core) is { } whole)
            yield return new(search, whole, [.. Enumerable.Range(0, problem.Size)], problem.Simple.Box, null);
        foreach (var (entries, prox) in problem.Simple.Parts)
        {
            if (LimitOf(prox.Core) is { } set)
                yield return new(search, set, entries, prox.Box, null);
        }

        foreach (Coupling coupling in problem.Simple.IsSeparable ? problem.Couplings : [])
        {
            ICardinalityLimit? set = LimitOf(coupling.Term);
            if (set is { OnSupport.Set: null } && Selected(coupling, search.X) is { } entries)
                yield return new(search, set, entries, BoundsAt(problem.Simple.Box, entries), coupling);
        }
    }

    /// <summary>Whether the bounds keep an entry from being zero.</summary>
    public bool IsForced(int k) => Limits.Clip(bounds, k, 0) != 0;

    /// <summary>The bounds of an entry that is in the support.</summary>
    public (double Lower, double Upper) Range(int k) => Limits.At(range, k);

    /// <summary>A limit that was reached through multipliers leaves its zeros inexact.</summary>
    public void KeepLargest(Span<double> x)
    {
        if (!isCoupled)
            return;
        Support.Settle(Entries.Gather(x), null);
        for (int k = 0; k < Entries.Length; k++)
            x[Entries[k]] = Limits.Clip(Support.Box, k, x[Entries[k]]);
    }

    /// <summary>The minimum on the present support; infinite if that has no feasible point.</summary>
    public double Solve(ReadOnlySpan<double> from)
    {
        if (setOnSupport?.AcceptsBox(Support.Box) == false)
            return double.PositiveInfinity;
        if (box != Support.Box)
        {
            Entries.Scatter(Support.Box.Lower, box.Lower);
            Entries.Scatter(Support.Box.Upper, box.Upper);
        }

        from.CopyTo(start);
        onSupport.Simple.Enter(start);
        fit.Solve(start, RefitTolerance, MaxSteps, gradient);
        return fit.Value;
    }

    /// <summary>Adds the pull of the couplings at the end of the last solve.</summary>
    public void AddAdjoints(Span<double> slope)
    {
        if (!fit.Multipliers.IsEmpty)
            onSupport.AddAdjoints(X, fit.Multipliers, slope);
    }

    private static Limits? BoundsAt(Limits? all, int[] entries) =>
        all is null ? null : new(entries.Gather(all.Lower), entries.Gather(all.Upper));

    private static ICardinalityLimit? LimitOf(Term? term) =>
        term is ICardinalityLimit set && set.NonzeroLimit > 0 && set.NonzeroLimit < set.Size ? set : null;

    /// <summary>The entries of x that are the rows of a coupling, if each row is a different one.</summary>
    private static int[]? Selected(Coupling coupling, double[] x)
    {
        if (coupling.Map.IsIdentity)
            return [.. Enumerable.Range(0, x.Length)];
        if (!coupling.Map.IsAffine || coupling.Map.Jacobian(x) is not { HasColumns: true } matrix)
            return null;
        int[] entries = new int[coupling.Size];
        entries.AsSpan().Fill(-1);
        foreach (var (row, column, value) in matrix.Entries())
        {
            if (value != 0 && (value != 1 || entries[row] >= 0))
                return null;
            entries[row] = value != 0 ? column : entries[row];
        }

        double[] offsets = new double[coupling.Size];
        coupling.Map.Apply(new double[x.Length], offsets);
        bool isSelection = !entries.Contains(-1) && entries.Distinct().Count() == entries.Length;
        return isSelection && Vec.MaxAbs(offsets) == 0 ? entries : null;
    }
}
