using static DcOpt.SqpSettings;

namespace DcOpt;

/// <summary>
/// The quadratic program of one step, within the bounds and a limit on the move of each entry. Where the linearised
/// rows cannot be met there, they become elastic, as in the Sℓ1QP method of Fletcher (1985).
/// </summary>
internal sealed class SqpSubproblem(Problem problem)
{
    private readonly DualActiveSetQp qp = new(problem.Size, problem.RowCount);
    private readonly double[] prices = new double[problem.RowCount];
    private readonly int rowCount = problem.RowCount;

    public double[] Step => qp.X;

    public ReadOnlySpan<double> Multipliers => qp.Multipliers.AsSpan(0, rowCount);

    /// <summary>Whether the last step pays for violations, at the <see cref="Prices"/>.</summary>
    public bool IsElastic { get; private set; }

    public ReadOnlySpan<double> Prices => prices;

    /// <summary>The share of the violation that the step removes from the linearised rows.</summary>
    public double Mended { get; private set; }

    public void Start() => IsElastic = false;

    /// <summary>The move at which the last step holds a row, or after the rows an entry; NaN if it is free.</summary>
    public double HeldAt(int constraint) => qp.HeldAt(constraint);

    /// <summary>Whether the last step held an entry, and the point has it at a bound.</summary>
    public bool HoldsBound(SqpPoint point, int j) =>
        !double.IsNaN(qp.HeldAt(rowCount + j)) && !problem.Simple.IsFree(j, point.X[j]);

    /// <summary>The change of a linearised row over the step.</summary>
    public double RowChange(int row) => qp.ValueAt(row, Step);

    /// <inheritdoc cref="DualActiveSetQp.Correct"/>
    public void Correct(ReadOnlySpan<double> rowErrors, Span<double> x) => qp.Correct(rowErrors, x);

    /// <param name="point">Where the rows are linearised.</param>
    /// <param name="hessian">The factor of the model's Hessian.</param>
    /// <param name="gradient">The model's gradient.</param>
    /// <param name="region">The limit on the step.</param>
    public bool TrySolve(SqpPoint point, Cholesky hessian, ReadOnlySpan<double> gradient, StepRegion region)
    {
        Linearise(point, region);
        qp.Prices.AsSpan().Fill(double.PositiveInfinity);
        IsElastic = !qp.TrySolve(hessian, gradient);
        Mended = 1;
        if (!IsElastic)
            return true;
        SetPrices(region);
        for (int priceRises = 0; ; priceRises++)
        {
            prices.CopyTo(qp.Prices, 0);
            if (!qp.TrySolve(hessian, gradient))
                return false;
            Mended = MendedShare(point);
            if (Mended >= Elastic.WantedShare || priceRises >= Elastic.MaxPriceRises)
                return true;
            Vec.Scale(Elastic.PriceGrowth, prices);
        }
    }

    private void Linearise(SqpPoint point, StepRegion region)
    {
        qp.Rows = point.Jacobian;
        for (int row = 0; row < rowCount; row++)
        {
            qp.Lower[row] = point.RowLimits.Lower[row] - point.Rows[row];
            qp.Upper[row] = point.RowLimits.Upper[row] - point.Rows[row];
            qp.Noise[row] = RowRounding * Math.Max(point.RowChange(row, point.X), Math.Abs(point.Rows[row]));
        }

        for (int j = 0; j < point.X.Length; j++)
        {
            var (lower, upper) = Limits.At(problem.Simple.Box, j);
            double longest = region.Radius * region.Sizes[j];
            qp.Lower[rowCount + j] = Math.Max(lower - point.X[j], -longest);
            qp.Upper[rowCount + j] = Math.Min(upper - point.X[j], longest);
            qp.Noise[rowCount + j] = Vec.Epsilon * Math.Abs(point.X[j]);
        }
    }

    private void SetPrices(StepRegion region)
    {
        for (int row = 0; row < rowCount; row++)
        {
            double rowScale = region.RowScales[row] > 0 ? region.RowScales[row] : 1;
            prices[row] = Elastic.FirstPrice * region.ObjectiveScale / rowScale;
        }
    }

    private double MendedShare(SqpPoint point)
    {
        double before = 0, after = 0;
        for (int row = 0; row < rowCount; row++)
        {
            before += prices[row] * point.Violation(row);
            after += prices[row] * point.ViolationOf(row, point.Rows[row] + RowChange(row));
        }

        return before > 0 ? 1 - after / before : 1;
    }
}
