using static DcOpt.InteriorPointSettings;

namespace DcOpt;

/// <summary>
/// Turns a nearly optimal point into one that meets its active bounds exactly, with zero multipliers on the others.
/// It solves the equality-constrained problem of a guessed active set (as in Stellato and others 2020, section 4) by
/// proximal steps, which stay near the given point where the solution is not unique, and then corrects the guess.
/// </summary>
internal sealed class ActiveSetFinish(ScaledQp qp, SparseKktSolver solver)
{
    // For each cell, 1 if it is held at its lower bound, −1 at its upper one, and otherwise 0.
    private readonly int[] held = new int[qp.Lower.Length];
    private readonly double[] diagonal = new double[qp.Lower.Length], step = new double[qp.Lower.Length];
    private readonly double[] adjoint = new double[qp.Size];

    private int guesses, lastChanges;

    /// <summary>Whether there is an active set that has not been tried yet.</summary>
    public bool HasGuess { get; private set; }

    public double[] Cells { get; } = new double[qp.Lower.Length];

    public double[] Duals { get; } = new double[qp.Lower.Length];

    /// <summary>Holds the sides whose multiplier exceeds their slack.</summary>
    public void StartFrom(PrimalDualPoint point)
    {
        Begin();
        point.Cells.CopyTo(Cells, 0);
        point.Duals.CopyTo(Duals, 0);
        for (int cell = 0; cell < held.Length; cell++)
            held[cell] = qp.IsFixed(cell) ? 1 : 0;
        for (int k = 0; k < point.Sides.Length; k++)
        {
            var (cell, sign, _) = point.Sides[k];
            if (point.Z[k] > point.W[k] && sign * Duals[cell] < 0)
                held[cell] = sign;
        }
    }

    /// <summary>Holds the bounds that an earlier solution meets, and the rows that have a multiplier.</summary>
    public void StartFrom(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers)
    {
        Begin();
        qp.Scale(x, multipliers, Cells, Duals);
        for (int j = 0; j < qp.Size; j++)
            held[j] = Cells[j] <= qp.Lower[j] ? 1 : Cells[j] >= qp.Upper[j] ? -1 : 0;
        for (int cell = qp.Size; cell < held.Length; cell++)
        {
            held[cell] = qp.IsFixed(cell) ? 1 : -Math.Sign(Duals[cell]);
            held[cell] = double.IsFinite(Bound(cell)) ? held[cell] : 0;
        }
    }

    public void Stop() => HasGuess = false;

    /// <summary>
    /// Solves on the guess, and corrects it. False if the point is too far off to be worth certifying.
    /// </summary>
    public bool TrySolve(ProximalWeights weights)
    {
        HasGuess = false;
        double residual = MoveOntoActiveSet();
        if (!IsResidualRounding() && !(TryFactor(weights) && TrySolveOnActiveSet(residual)))
            return false;
        int changes = CorrectActiveSet(out double worstFault);
        HasGuess = changes > 0 && changes < lastChanges && ++guesses < Finish.MaxActiveSets;
        lastChanges = changes;

        // The correction may have released rows.
        for (int cell = qp.Size; cell < held.Length; cell++)
            Duals[cell] = qp.IsFixed(cell) || held[cell] * Duals[cell] < 0 ? Duals[cell] : 0;
        return worstFault < Ending.UsefulError;
    }

    private void Begin()
    {
        HasGuess = true;
        (guesses, lastChanges) = (0, int.MaxValue);
    }

    private bool TryFactor(ProximalWeights weights)
    {
        double factor = 1;
        for (int rises = 0; ; rises++, factor *= Finish.Rise)
        {
            bool isFactored = Factor(factor * weights.Rho, factor * weights.Delta);
            if ((isFactored && solver.ReplacedPivots == 0) || rises == Finish.MaxRises || SolveScope.ShouldStop())
                return isFactored;
        }
    }

    private double Bound(int cell) => held[cell] > 0 ? qp.Lower[cell] : qp.Upper[cell];

    /// <summary>Returns the residual there.</summary>
    private double MoveOntoActiveSet()
    {
        for (int j = 0; j < qp.Size; j++)
            Cells[j] = held[j] != 0 ? Bound(j) : Cells[j];
        for (int cell = qp.Size; cell < held.Length; cell++)
            Duals[cell] = held[cell] != 0 ? Duals[cell] : 0;
        return FindResiduals();
    }

    private bool Factor(double rho, double delta)
    {
        for (int j = 0; j < qp.Size; j++)
            diagonal[j] = held[j] != 0 ? Removed : rho;
        for (int cell = qp.Size; cell < held.Length; cell++)
            diagonal[cell] = held[cell] != 0 ? delta : Removed;
        return solver.Factor(diagonal.AsSpan(0, qp.Size), diagonal.AsSpan(qp.Size));
    }

    /// <summary>False if the steps diverge, as they do when rounding has spoilt the factor.</summary>
    private bool TrySolveOnActiveSet(double first)
    {
        double residual = first;
        for (int count = 0; count < Finish.MaxSteps && !IsResidualRounding(); count++)
        {
            solver.Solve(step.AsSpan(0, qp.Size), step.AsSpan(qp.Size));
            for (int j = 0; j < qp.Size; j++)
                Cells[j] += held[j] == 0 ? step[j] : 0;
            for (int cell = qp.Size; cell < held.Length; cell++)
                Duals[cell] += held[cell] != 0 ? step[cell] : 0;
            double before = residual;
            residual = FindResiduals();
            if (count > 0 && !(residual < Finish.SlowDecrease * before))
                break;
        }

        return residual <= Math.Max(first, Finish.Rounding * (Vec.MaxAbs(Cells) + Vec.MaxAbs(Duals)));
    }

    /// <summary>
    /// A step on such a residual would only wander along the directions in which the solution is free.
    /// </summary>
    private bool IsResidualRounding()
    {
        double gradientSize = Math.Max(Vec.MaxAbs(Duals), Vec.MaxAbs(qp.Linear));
        return Vec.MaxAbs(step.AsSpan(0, qp.Size)) <= Finish.LeastResidual * gradientSize
            && Vec.MaxAbs(step.AsSpan(qp.Size)) <= Finish.LeastResidual * Vec.MaxAbs(Cells);
    }

    /// <summary>Writes the right side of the next step, and the multipliers of the bounds. Returns its size.</summary>
    private double FindResiduals()
    {
        qp.EvaluateRows(Cells);
        qp.Hessian.Multiply(Cells, step);
        qp.Matrix.MultiplyTransposed(Duals.AsSpan(qp.Size), adjoint);
        for (int j = 0; j < qp.Size; j++)
        {
            double descent = -(step[j] + qp.Linear[j] + adjoint[j]);
            (Duals[j], step[j]) = held[j] != 0 ? (descent, 0.0) : (0.0, descent);
        }

        for (int cell = qp.Size; cell < held.Length; cell++)
            step[cell] = held[cell] != 0 ? Bound(cell) - Cells[cell] : 0;
        return Vec.MaxAbs(step);
    }

    /// <summary>Holds the bounds that are violated, and releases those that pull. Returns how many changed.</summary>
    private int CorrectActiveSet(out double worstFault)
    {
        double size = Vec.MaxAbs(Cells.AsSpan(0, qp.Size)), multiplierSize = Vec.MaxAbs(Duals);
        int changes = 0;
        worstFault = 0;
        for (int cell = 0; cell < held.Length; cell++)
        {
            double violation = Vec.Clip(Cells[cell], qp.Lower[cell], qp.Upper[cell]) - Cells[cell];
            double fault = held[cell] == 0 ? Math.Abs(violation) / size : held[cell] * Duals[cell] / multiplierSize;
            if (!(fault > Finish.Rounding) || qp.IsFixed(cell))
                continue;
            held[cell] = held[cell] == 0 ? Math.Sign(violation) : 0;
            worstFault = Math.Max(worstFault, fault);
            changes++;
        }

        return changes;
    }
}
