namespace DcOpt;

/// <summary>
/// A whole problem as one function with kinks: the objective plus a price times each violation (Han and Mangasarian
/// 1979). A feasible point where it is stationary is stationary for the problem, whatever the prices. Beyond the
/// bounds it takes the value at the nearest point within them, so the caller's functions are never called outside.
/// </summary>
internal sealed class ExactPenalty
{
    private readonly Problem problem;
    private readonly ProxSubgradients simple;
    private readonly ProxSubgradients[] outers;
    private readonly double[] inside, rows;

    public ExactPenalty(Problem problem)
    {
        this.problem = problem;
        simple = new(problem.Simple, problem.Size);
        outers = [.. problem.Couplings.Select(coupling => new ProxSubgradients(coupling.Outer, coupling.Size))];
        inside = new double[problem.Size];
        rows = new double[problem.RowCount];
        Multipliers = new double[problem.RowCount];
        RowPrices = new double[problem.RowCount];
        Bounds = problem.Simple.Box;
    }

    /// <summary>The bounds of the problem, closed on the zeros that are held.</summary>
    public Limits? Bounds { get; private set; }

    /// <summary>
    /// The price of a unit of violation in each row. A set that ties its rows together uses the first.
    /// </summary>
    public double[] RowPrices { get; }

    public double BoundPrice { get; set; }

    /// <summary>The price of a unit of distance from the set in P.</summary>
    public double SetPrice { get; set; }

    public bool HasSet => simple.HasSet;

    /// <summary>The slopes in the rows at the last point.</summary>
    public double[] Multipliers { get; }

    /// <summary>What the violations cost at the last point.</summary>
    public double Charge { get; private set; }

    /// <summary>The objective at the last point, without that.</summary>
    public double Objective { get; private set; }

    public bool HasKinkAtZero(int j) => simple.SlopeAtZero(j) > 0;

    /// <summary>Fixes the entries of x that are zero under an infinitely steep penalty, and frees all others.</summary>
    public void HoldZeros(ReadOnlySpan<double> x)
    {
        Limits? held = null;
        for (int j = 0; j < x.Length; j++)
        {
            if (x[j] != 0 || double.IsFinite(simple.SlopeAtZero(j)))
                continue;
            held ??= Limits.Everything(x.Length);
            held.Lower[j] = held.Upper[j] = 0;
        }

        Bounds = Limits.Intersect(problem.Simple.Box, held);
    }

    /// <summary>Writes a subgradient, and returns the value.</summary>
    public double Gradient(ReadOnlySpan<double> z, Span<double> gradient)
    {
        z.CopyTo(inside);
        Bounds?.Clip(z, inside);
        Objective = problem.Gradient(inside, gradient) + simple.AddPenalties(inside, gradient);
        Charge = simple.HasSet ? simple.AddDistance(inside, SetPrice, gradient) : 0;
        Multipliers.AsSpan().Clear();
        for (int i = 0; i < outers.Length && double.IsFinite(Objective); i++)
            AddCoupling(problem.Couplings[i], outers[i], gradient);
        for (int j = 0; Bounds is not null && j < z.Length; j++)
        {
            if (z[j] == inside[j] && Bounds.Lower[j] < Bounds.Upper[j])
                continue;
            gradient[j] = BoundPrice * Vec.Sign(z[j] - inside[j]);
            Charge += BoundPrice * Math.Abs(z[j] - inside[j]);
        }

        return Objective + Charge;
    }

    private void AddCoupling(Coupling coupling, ProxSubgradients outer, Span<double> gradient)
    {
        Span<double> c = coupling.Rows(rows), y = coupling.Rows(Multipliers), prices = coupling.Rows(RowPrices);
        coupling.Map.Apply(inside, c);
        Objective += outer.AddPenalties(c, y);
        if (outer.HasSet)
            Charge += outer.AddDistance(c, prices[0], y);
        for (int k = 0; coupling.IsBox && k < c.Length; k++)
        {
            double violation = c[k] - Limits.Clip(coupling.Outer.Box, k, c[k]);
            y[k] = prices[k] * Vec.Sign(violation);
            Charge += prices[k] * Math.Abs(violation);
        }

        // A constraint that holds needs no Jacobian.
        if (!y.ContainsAnyExcept(0.0) || !double.IsFinite(Objective + Charge))
            return;
        coupling.Map.Adjoint(inside, y, problem.Scratch);
        Vec.AddScaled(1, problem.Scratch, gradient);
    }
}
