using static DcOpt.BarrierSettings;

namespace DcOpt;

/// <summary>
/// A problem as f(u) + Σ φ(cell) with c(u) = s, where a cell is an entry of u or of s and each φ is a penalty inside
/// bounds. At the start the entries, the objective's slope and the rows' slopes are about 1. All units are powers of
/// two, so a bound that is met in u is met in x.
/// </summary>
internal sealed class ScaledNlp
{
    private readonly Problem problem;
    private readonly SparseCopy stack;
    private readonly LinearOperator[] jacobians;
    private readonly double[] x, y, units, rowUnits;

    // For each cell: the part that holds its φ, and its entry there.
    private readonly (ProxPart Part, int Entry)[] owners;
    private double objectiveUnit = 1;

    public ScaledNlp(Problem problem)
    {
        this.problem = problem;
        (Size, Rows) = (problem.Size, problem.RowCount);
        stack = new(Rows, Size);
        jacobians = new LinearOperator[problem.Couplings.Length];
        x = new double[Size];
        y = new double[Rows];
        units = new double[Size];
        rowUnits = new double[Rows];
        Gradient = new double[Size];
        Lower = new double[Size + Rows];
        Upper = new double[Size + Rows];
        Kinks = new double[Size + Rows];
        Hessian = new(problem, units);
        var ofRows = problem.Couplings.SelectMany(coupling => EntriesOf(coupling.Outer, coupling.Size));
        owners = [.. EntriesOf(problem.Simple, Size), .. ofRows];
    }

    public int Size { get; }

    public int Rows { get; }

    public double[] Lower { get; }

    public double[] Upper { get; }

    /// <summary>The slope κ of each φ beside its kink at zero; 0 unless that lies strictly inside the bounds.</summary>
    public double[] Kinks { get; }

    /// <summary>The gradient of f at the point last differentiated.</summary>
    public double[] Gradient { get; }

    /// <summary>The Jacobian of c there; null without rows.</summary>
    public LinearOperator? Jacobian { get; private set; }

    public LagrangianHessian Hessian { get; }

    public bool IsFixed(int cell) => Lower[cell] == Upper[cell];

    /// <summary>Whether φ is more than bounds.</summary>
    public bool HasPenalty(int cell) => !owners[cell].Part.IsSet;

    /// <summary>Takes the units from a point. False if the rows have no entries there, or all is not finite.</summary>
    public bool TryScale(ReadOnlySpan<double> start)
    {
        start.CopyTo(x);
        if (!TryReadJacobians())
            return false;
        ChooseUnits();
        rowUnits.AsSpan().Fill(1);
        objectiveUnit = 1;
        if (!TryDifferentiate())
            return false;
        for (int row = 0; row < Rows; row++)
            rowUnits[row] = PowerOfTwo(Vec.MaxAbs(stack.Row(row)), otherwise: 1);
        double slope = Vec.MaxAbs(Gradient);
        for (int cell = 0; cell < owners.Length; cell++)
            slope = Math.Max(slope, Math.Abs(Slope(cell, Vec.Epsilon)));
        objectiveUnit = PowerOfTwo(slope, otherwise: 1);
        for (int cell = 0; cell < owners.Length; cell++)
        {
            var (lower, upper) = Limits.At(owners[cell].Part.Box, owners[cell].Entry);
            (Lower[cell], Upper[cell]) = (lower / Unit(cell), upper / Unit(cell));
            Kinks[cell] = lower < 0 && upper > 0 ? Slopes(cell, 0).Right : 0;
        }

        return true;
    }

    /// <summary>Sets the variables and the multipliers, unless those are empty, from the problem's own.</summary>
    public void Scale(ReadOnlySpan<double> ownX, ReadOnlySpan<double> ownY, NlpPoint point)
    {
        for (int j = 0; j < Size; j++)
            point.Cells[j] = ownX[j] / units[j];
        for (int row = 0; row < Rows; row++)
            point.Duals[row] = ownY.IsEmpty ? 0 : ownY[row] * rowUnits[row] / objectiveUnit;
    }

    public void Unscale(NlpPoint point, Span<double> ownX, Span<double> ownY)
    {
        Vec.Multiply(point.Cells.AsSpan(0, Size), units, ownX);
        for (int row = 0; row < Rows; row++)
            ownY[row] = point.Duals[row] * objectiveUnit / rowUnits[row];
    }

    /// <summary>Sets the value and the gaps of a point. False if one is not finite.</summary>
    public bool TryEvaluate(NlpPoint point)
    {
        Unscale(point, x, y);
        foreach (Coupling coupling in problem.Couplings)
            coupling.Map.Apply(x, coupling.Rows(point.Gaps));
        for (int row = 0; row < Rows; row++)
            point.Gaps[row] = point.Gaps[row] / rowUnits[row] - point.Cells[Size + row];
        return Vec.IsFinite(point.Gaps) && double.IsFinite(point.Value = problem.Value(x) / objectiveUnit);
    }

    /// <summary>Sets <see cref="Gradient"/> and <see cref="Jacobian"/>. False if an entry is not finite.</summary>
    public bool TryDifferentiate(NlpPoint point)
    {
        Unscale(point, x, y);
        return TryDifferentiate();
    }

    /// <summary>Builds the Hessian of the Lagrangian at a point, with its multipliers.</summary>
    public void BuildHessian(NlpPoint point)
    {
        Unscale(point, x, y);
        Hessian.Build(x, y, 1 / objectiveUnit);
    }

    /// <summary>The gradient of the Lagrangian without the φ, in all cells.</summary>
    public void LagrangianGradient(ReadOnlySpan<double> duals, Span<double> result)
    {
        result[..Size].Clear();
        Jacobian?.MultiplyTransposed(duals, result[..Size]);
        Vec.AddScaled(1, Gradient, result[..Size]);
        Vec.Scale(-1, duals, result[Size..]);
    }

    /// <summary>The size that a residual of stationarity is relative to, at the point last differentiated.</summary>
    public double DualScale(NlpPoint point) =>
        Math.Max(Math.Max(1, Vec.MaxAbs(Gradient)), Steps.ShareOfDuals * Vec.MaxAbs(point.Duals));

    /// <summary>φ of a cell, inside its bounds.</summary>
    public double Penalty(int cell, double value) =>
        owners[cell].Part.ChangeAt(owners[cell].Entry, 0, value * Unit(cell)) / objectiveUnit;

    /// <summary>The derivatives of φ from the left and the right; infinite where a bound is in the way.</summary>
    public (double Left, double Right) Slopes(int cell, double value)
    {
        var (left, right) = owners[cell].Part.Slopes(owners[cell].Entry, value * Unit(cell));
        double factor = Unit(cell) / objectiveUnit;
        return (factor * left, factor * right);
    }

    /// <summary>A finite one of those, or else 0.</summary>
    public double Slope(int cell, double value)
    {
        if (!HasPenalty(cell))
            return 0;
        var (left, right) = Slopes(cell, value);
        return double.IsFinite(right) ? right : double.IsFinite(left) ? left : 0;
    }

    /// <summary>The second derivative of φ, which is never positive.</summary>
    public double Concavity(int cell, double value) =>
        owners[cell].Part.Curvature(owners[cell].Entry, value * Unit(cell)) * Unit(cell) * Unit(cell) / objectiveUnit;

    private static IEnumerable<(ProxPart, int)> EntriesOf(ProxPart part, int size) =>
        Enumerable.Range(0, size).Select(entry => (part, entry));

    private static double PowerOfTwo(double value, double otherwise) =>
        double.IsNormal(value) ? Math.ScaleB(1, (int)Math.Round(Math.Log2(value))) : otherwise;

    private double Unit(int cell) => cell < Size ? units[cell] : rowUnits[cell - Size];

    /// <summary>The entries share one unit, unless they are sure to differ widely.</summary>
    private void ChooseUnits()
    {
        var scales = new PenaltyScales(problem);
        scales.MeasureRows(x);
        units.AsSpan().Fill(PowerOfTwo(scales.Length, otherwise: 1));
        var natural = new NaturalUnits(problem);
        if (!natural.TryMeasure(x) || !(natural.Spread([], out double typical) > Start.Disparity))
            return;
        if (!(natural.SureDisparity(x, []) > Start.Disparity))
            return;
        for (int j = 0; j < Size; j++)
            units[j] = PowerOfTwo(natural.Units[j], otherwise: PowerOfTwo(typical, otherwise: 1));
    }

    private bool TryReadJacobians()
    {
        for (int i = 0; i < jacobians.Length; i++)
            jacobians[i] = problem.Couplings[i].Map.Jacobian(x);
        return Array.TrueForAll(jacobians, jacobian => jacobian.HasColumns);
    }

    private bool TryDifferentiate()
    {
        problem.Gradient(x, Gradient);
        Vec.Multiply(Gradient, units, Gradient);
        Vec.Scale(1 / objectiveUnit, Gradient);
        if (Rows == 0 || !TryReadJacobians())
            return Rows == 0 && Vec.IsFinite(Gradient);
        Jacobian = stack.Of(jacobians, units);
        stack.DivideRows(rowUnits);
        for (int row = 0; row < Rows; row++)
        {
            if (!Vec.IsFinite(stack.Row(row)))
                return false;
        }

        return Vec.IsFinite(Gradient);
    }
}
