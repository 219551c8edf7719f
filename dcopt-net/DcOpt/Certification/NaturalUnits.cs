namespace DcOpt;

/// <summary>
/// A unit for each entry of x in which the objective and the rows are about equally sensitive to all entries. It
/// starts from the lengths that a certificate uses, and balances the rows as Sinkhorn and Knopp (1967) do.
/// </summary>
internal sealed class NaturalUnits(Problem problem)
{
    private const int BalancingPasses = 4;

    // A column whose norm is within this factor of 1 is left alone, or the passes would add up the estimates' errors.
    private const double Balanced = 5;

    // Far from the origin the objective's scale is its value, but not less than this share of the scale from x.
    private const double LeastScale = 1e-8;

    // The objective's scale grows, so many times at most, while a violation is this many times its row's scale.
    private const int MaxEnlargements = 4;
    private const double FarRows = 100;

    private readonly GradientBalance balance = new(problem, new double[problem.Size]);
    private readonly LocalScales scales = new(problem);
    private readonly RowScales rows = new(problem);
    private readonly double[] multipliers = new double[problem.RowCount];
    private readonly Magnitudes rowScales = new(problem.RowCount);
    private readonly double[] violations = new double[problem.RowCount], ones = Vec.Filled(problem.Size, 1);

    // Near a solution the objective and some entries may vanish, so earlier measurements count too.
    private readonly double[] widest = new double[problem.Size];
    private double objectiveScale;

    /// <summary>The units at the point last measured; 0 for an entry that nothing depends on there.</summary>
    public double[] Units { get; } = new double[problem.Size];

    /// <summary>False where the problem is not finite.</summary>
    public bool TryMeasure(ReadOnlySpan<double> x)
    {
        balance.Sum(x, [], multipliers);
        double objective = problem.Objective(x);
        if (!double.IsFinite(objective) || !Vec.IsFinite(balance.Total))
            return false;
        Vec.RaiseToMagnitudes(x, widest);
        MeasureLengths(x, objective);
        if (problem.RowCount > 0 && Units.Contains(0.0))
            MeasureFromRows(x);
        for (int j = 0; j < x.Length; j++)
            Set(j, Units[j]);
        for (int pass = 0; pass < BalancingPasses && problem.RowCount > 0; pass++)
            Balance(x);

        // An entry that nothing depends on must not dwarf the others in a norm.
        double longest = Vec.MaxAbs(Units);
        for (int j = 0; j < x.Length; j++)
            Units[j] = Units[j] == 0 && longest > 0 && Math.Abs(x[j]) > longest ? Math.Abs(x[j]) : Units[j];
        problem.Simple.LevelUnits(Units, problem.Binding.Layout);
        return true;
    }

    /// <summary>The largest over the least ratio of a measured unit to the one in use.</summary>
    /// <param name="inUse">The units in use; empty for ones.</param>
    /// <param name="typical">The geometric mean of those two ratios.</param>
    public double Spread(ReadOnlySpan<double> inUse, out double typical)
    {
        double least = double.PositiveInfinity, most = 0;
        for (int j = 0; j < Units.Length; j++)
        {
            if (Units[j] == 0)
                continue;
            double ratio = Units[j] / (inUse.IsEmpty ? 1 : inUse[j]);
            (least, most) = (Math.Min(least, ratio), Math.Max(most, ratio));
        }

        typical = Math.Sqrt(least) * Math.Sqrt(most);
        return most / least;
    }

    /// <summary>
    /// By what factor the units in use are surely wrong, at the point last measured. Slopes differ by chance, so only
    /// two things count: entries whose curvatures differ, and an entry that hardly shows in the objective or any row.
    /// </summary>
    public double SureDisparity(ReadOnlySpan<double> x, ReadOnlySpan<double> inUse)
    {
        inUse = inUse.IsEmpty ? ones : inUse;
        rows.Spread(x, inUse, rowScales);
        ReadOnlySpan<double> inRows = rows.Gather(x, rowScales);
        double objectiveNorm = ObjectiveNorm(inUse);
        double faintest = 1, softest = double.PositiveInfinity, stiffest = 0;
        for (int j = 0; j < x.Length; j++)
        {
            if (Units[j] == 0)
                continue;
            faintest = Math.Min(faintest, ColumnNorm(j, inRows, objectiveNorm) * inUse[j]);
            if (!scales.IsCurved(j))
                continue;
            softest = Math.Min(softest, scales.Gradients[j] * inUse[j]);
            stiffest = Math.Max(stiffest, scales.Gradients[j] * inUse[j]);
        }

        return Math.Max(1 / faintest, stiffest / softest);
    }

    private double ObjectiveNorm(ReadOnlySpan<double> units)
    {
        double norm = 0;
        for (int j = 0; j < units.Length; j++)
            norm = Math.Max(norm, scales.Gradients[j] * units[j]);
        return norm;
    }

    private double ColumnNorm(int j, ReadOnlySpan<double> inRows, double objectiveNorm) =>
        double.Hypot(inRows[j], objectiveNorm > 0 ? scales.Gradients[j] / objectiveNorm : 0);

    private void MeasureLengths(ReadOnlySpan<double> x, double objective)
    {
        scales.Measure(x, objective, balance.ObjectiveSizes, multipliers, null, new Tolerance(Tolerance.Default));
        double least = Math.Max(LeastScale * scales.ScaleFromX, Math.Min(objectiveScale, scales.ScaleFromX));
        objectiveScale = Math.Max(Math.Max(Math.Abs(objective), least), LeastScale * scales.LinearScale);
        if (objective == 0 && scales.ScaleFromX == 0)
            objectiveScale = scales.ScaleFromSizes / scales.Floor;
        MeasureViolations(x);
        for (int attempt = 0; attempt < MaxEnlargements; attempt++)
        {
            scales.UseObjectiveScale(objectiveScale);
            for (int round = 0; scales.TryRefine(x, multipliers, round);)
                round++;
            rows.MeasureLengths(x, scales);

            double shortfall = ShortfallOfLengths();
            if (!(shortfall > FarRows && double.IsFinite(objectiveScale * shortfall)))
                break;
            objectiveScale *= shortfall;
        }

        rows.Lengths.CopyTo(Units, 0);
    }

    /// <summary>The factor by which the lengths fail to reach as far as the constraints are.</summary>
    private double ShortfallOfLengths()
    {
        double shortfall = 0;
        for (int row = 0; row < violations.Length; row++)
        {
            if (rows.ByLength[row] > 0)
                shortfall = Math.Max(shortfall, Math.Abs(violations[row]) / rows.ByLength[row]);
        }

        return shortfall;
    }

    private void MeasureViolations(ReadOnlySpan<double> x)
    {
        foreach (Coupling coupling in problem.Couplings)
        {
            coupling.Map.Apply(x, coupling.Rows(violations));
            if (coupling.IsSet)
                coupling.Outer.Prox(coupling.Rows(violations), 1, coupling.Rows(problem.RowScratch));
            else
                coupling.Rows(violations).CopyTo(coupling.Rows(problem.RowScratch));
        }

        Vec.Subtract(violations, problem.RowScratch, violations);
    }

    /// <summary>
    /// An entry out of the objective's reach gets its own size, or the move that would mend its rows.
    /// </summary>
    private void MeasureFromRows(ReadOnlySpan<double> x)
    {
        rows.Spread(x, widest, rowScales);
        rowScales.RaiseTo(violations);
        ReadOnlySpan<double> inRows = rows.Gather(x, rowScales);
        for (int j = 0; j < x.Length; j++)
        {
            if (Units[j] == 0 && inRows[j] > 0)
                Units[j] = Math.Max(1 / inRows[j], widest[j]);
        }
    }

    /// <summary>Gives every row norm 1, and then every column. The objective counts as one more row.</summary>
    private void Balance(ReadOnlySpan<double> x)
    {
        rows.Spread(x, Units, rowScales);
        ReadOnlySpan<double> inRows = rows.Gather(x, rowScales);
        double objectiveNorm = ObjectiveNorm(Units);
        for (int j = 0; j < x.Length; j++)
        {
            double column = ColumnNorm(j, inRows, objectiveNorm);
            if (column > 0 && column * Units[j] is not (> 1 / Balanced and < Balanced))
                Set(j, 1 / column);
        }
    }

    /// <summary>No unit is longer than the room between the bounds.</summary>
    private void Set(int j, double unit)
    {
        var (lower, upper) = Limits.At(problem.Simple.Box, j);
        unit = Math.Min(unit, upper - lower);
        Units[j] = double.IsNormal(unit) ? unit : 0;
    }
}
