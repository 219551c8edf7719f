using static DcOpt.BarrierSettings;

namespace DcOpt;

/// <summary>
/// Newton steps without barriers, with some cells held at their bounds and kinks, so that these are met exactly. A cell
/// that crosses one is held there, and one whose multiplier has the wrong sign is freed (Hintermüller, Ito and Kunisch
/// 2002). That converges only from near a solution, so it ends as soon as the error fails to fall.
/// </summary>
internal sealed class ActiveCells(ScaledNlp nlp, CellModel model, NewtonStep step)
{
    // The piece of its φ that each cell is on, which is one point if it is held.
    private readonly double[] lower = new double[nlp.Lower.Length], upper = new double[nlp.Lower.Length];
    private readonly double[] gradient = new double[nlp.Lower.Length];
    private double bestError;
    private int steps, idleSteps;

    public NlpPoint Point { get; } = new(nlp.Size, nlp.Rows);

    /// <summary>The largest gap or residual at the point.</summary>
    public double Error { get; private set; }

    /// <summary>Whether steps are under way.</summary>
    public bool IsRunning { get; set; }

    /// <summary>Begins where the step just planned, which aims at μ = 0, is heading.</summary>
    public void Begin(NlpPoint from, BarrierTerms barrier)
    {
        step.Duals.CopyTo(Point.Duals, 0);
        for (int cell = 0; cell < lower.Length; cell++)
        {
            double destination = barrier.Destination(cell, from.Cells[cell], step.Cells[cell]);
            double reached = Vec.Clip(from.Cells[cell] + step.Cells[cell], nlp.Lower[cell], nlp.Upper[cell]);
            Place(cell, double.IsNaN(destination) ? reached : destination);
        }

        Begin();
    }

    /// <summary>Begins at an earlier solution, whose multipliers show which rows are active.</summary>
    public void Begin(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers)
    {
        nlp.Scale(x, multipliers, Point);
        Point.Cells.AsSpan(nlp.Size).Clear();
        IsRunning = nlp.TryEvaluate(Point);
        for (int j = 0; j < nlp.Size; j++)
            Place(j, Point.Cells[j]);
        for (int row = 0, cell = nlp.Size; row < nlp.Rows; row++, cell++)
        {
            double value = Point.Gaps[row], dual = Point.Duals[row];
            double shifted = value + dual - nlp.Slope(cell, value);
            bool isAtKink = nlp.Kinks[cell] > 0 && shifted * value <= 0;
            Place(cell, isAtKink ? 0 : Vec.Clip(shifted, nlp.Lower[cell], nlp.Upper[cell]));
        }

        if (IsRunning)
            Begin();
    }

    /// <summary>False, and no longer running, if the steps have failed or can gain no more.</summary>
    public bool TryStep()
    {
        IsRunning = false;
        if (idleSteps > Finish.Patience || ++steps > Finish.MaxSteps)
            return false;
        for (int cell = 0; cell < lower.Length; cell++)
            Linearise(cell, mayFree: steps > 1);
        nlp.BuildHessian(Point);
        if (!step.TryPlan(Point, 0) || step.LargestShift > Finish.MostShift)
            return false;
        step.Duals.CopyTo(Point.Duals, 0);

        // Where the multipliers alone are at fault, a move would only stir up the ties in a subtracted term.
        bool moves = Vec.MaxAbs(step.Cells) > Finish.NegligibleStep * Error;
        for (int cell = 0; moves && cell < lower.Length; cell++)
            Place(cell, Vec.Clip(Point.Cells[cell] + step.Cells[cell], lower[cell], upper[cell]));
        if (!TryMeasure())
            return false;
        step.LowerWeight(Error);
        idleSteps = Error < Finish.RequiredDecrease * bestError ? 0 : idleSteps + 1;
        bestError = Math.Min(bestError, Error);
        return IsRunning = Error < Finish.MostGrowth * bestError;
    }

    private void Begin()
    {
        (bestError, steps, idleSteps) = (double.PositiveInfinity, 0, 0);
        IsRunning = TryMeasure();
    }

    /// <summary>Puts a cell at a value, and holds it if that is a bound or a kink.</summary>
    private void Place(int cell, double value)
    {
        Point.Cells[cell] = value;
        if (value == nlp.Lower[cell] || value == nlp.Upper[cell] || (value == 0 && nlp.Kinks[cell] > 0))
            lower[cell] = upper[cell] = value;
        else
            ChoosePiece(cell, value);
    }

    private void ChoosePiece(int cell, double side)
    {
        lower[cell] = nlp.Kinks[cell] > 0 && side > 0 ? 0 : nlp.Lower[cell];
        upper[cell] = nlp.Kinks[cell] > 0 && side < 0 ? 0 : nlp.Upper[cell];
    }

    /// <summary>The derivative of the Lagrangian in a cell on the side where it falls, and φ's slope there.</summary>
    private (double Descent, double Slope) Descent(int cell)
    {
        var (left, right) = nlp.Slopes(cell, Point.Cells[cell]);
        if (gradient[cell] + right < 0)
            return (gradient[cell] + right, right);
        return gradient[cell] + left > 0 ? (gradient[cell] + left, left) : (0, -gradient[cell]);
    }

    private void Linearise(int cell, bool mayFree)
    {
        double value = Point.Cells[cell];
        var (descent, slope) = Descent(cell);
        if (lower[cell] == upper[cell] && mayFree && Math.Abs(descent) > Finish.Rounding)
            ChoosePiece(cell, value != 0 ? value : -descent);
        if (lower[cell] == upper[cell])
            model.Hold(cell);
        else
            model.Set(cell, slope, 0, nlp.Concavity(cell, value));
    }

    private bool TryMeasure()
    {
        if (!nlp.TryEvaluate(Point) || !nlp.TryDifferentiate(Point))
            return false;
        for (int row = 0, cell = nlp.Size; row < nlp.Rows; row++, cell++)
        {
            if (lower[cell] == upper[cell])
                continue;

            // A free row is where its value is, and has its slope for multiplier.
            double value = Point.Cells[cell] + Point.Gaps[row];
            Place(cell, Vec.Clip(value, lower[cell], upper[cell]));
            Point.Gaps[row] = value - Point.Cells[cell];
            Point.Duals[row] = lower[cell] == upper[cell] ? Point.Duals[row] : nlp.Slope(cell, value);
        }

        nlp.LagrangianGradient(Point.Duals, gradient);
        double dual = 0;
        for (int cell = 0; cell < lower.Length; cell++)
            dual = Math.Max(dual, Math.Abs(Descent(cell).Descent));
        Error = Math.Max(dual / nlp.DualScale(Point), Point.Infeasibility);
        return true;
    }
}
