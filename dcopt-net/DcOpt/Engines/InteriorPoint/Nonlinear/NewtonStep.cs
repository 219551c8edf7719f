using static DcOpt.BarrierSettings;

namespace DcOpt;

/// <summary>
/// The Newton step of a <see cref="ScaledNlp"/> under a <see cref="CellModel"/>. The slacks are eliminated, which
/// leaves a KKT system. Until its inertia is right, first the concave terms are linearised, then the diagonal is raised
/// where it does not dominate, and then everywhere (Wächter and Biegler 2006, section 3.1). What is not stored of the
/// Hessian is added by conjugate gradients that the factor preconditions (Keller, Gould and Wathen 2000).
/// </summary>
internal sealed partial class NewtonStep(ScaledNlp nlp, CellModel model)
{
    private const double Removed = InteriorPointSettings.Removed;

    private readonly SparseKktSolver solver = new()
    {
        MaxRefinements = Weights.Refinements,
        Accuracy = Weights.Accuracy,
    };

    // By cell: the diagonal of the system, and its solution, which is du and then the change from the base duals.
    private readonly double[] diagonal = new double[nlp.Lower.Length], solution = new double[nlp.Lower.Length];

    // Without pivoting, the factor needs a proximal weight on the variables, and one on the multipliers.
    private double rho, delta, leastDelta;

    // The share of its deficit that each diagonal entry is raised by, in this step and in the last that needed one.
    private readonly double[] deficits = new double[nlp.Size];
    private double share, lastShare, lastShift;

    private bool keepsConcavity;

    /// <summary>The step of each cell.</summary>
    public double[] Cells { get; } = new double[nlp.Lower.Length];

    /// <summary>The multipliers after a whole step.</summary>
    public double[] Duals { get; } = new double[nlp.Rows];

    /// <summary>What the last step added to all of the Hessian's diagonal.</summary>
    public double Shift { get; private set; }

    /// <summary>The most that it added to one entry.</summary>
    public double LargestShift => Shift + (share > 0 ? share * Vec.MaxAbs(deficits) : 0);

    /// <summary>How far a row gives way for each unit of its multiplier; 0 unless the rows are penalised.</summary>
    public double Yield { get; set; }

    /// <summary>The multiply-adds of a factorisation, and its entries, with the matrices as they are.</summary>
    public (double Work, long Entries) Analyse()
    {
        solver.SetMatrices(nlp.Hessian.Stored, nlp.Jacobian);
        return (solver.FactorWork, solver.FactorEntries);
    }

    public void Reset()
    {
        rho = delta = Weights.First;
        leastDelta = lastShift = lastShare = Yield = 0;
    }

    /// <summary>Factors and solves at the point last differentiated, with at least this shift.</summary>
    public bool TryPlan(NlpPoint point, double leastShift)
    {
        if (Analyse().Entries > InteriorPointSettings.Cost.MaxFactorEntries)
            return false;
        (Shift, share) = (leastShift, 0);
        keepsConcavity = nlp.Hessian.HasSubtracted || model.Concavity.AsSpan().ContainsAnyExcept(0.0);
        for (int attempt = 0; attempt < Weights.MaxAttempts && !SolveScope.ShouldStop(); attempt++)
        {
            if (!Factor())
            {
                Convexify(leastShift);
                continue;
            }

            SolveStored(point, point.Gaps);
            if (!(solver.RelativeResidual <= Weights.SoundResidual) && TryRaiseWeights())
                continue;
            if (IsHeldBackByDelta())
                continue;
            if (TryComplete(point.Gaps))
            {
                lastShift = Shift > leastShift ? Shift : lastShift;
                lastShare = share > 0 ? share : lastShare;
                return true;
            }

            Convexify(leastShift);
        }

        return false;
    }

    /// <summary>Whether the matrices that were analysed last have the right inertia under the model.</summary>
    public bool NeedsNoShift()
    {
        Reset();
        (Shift, share) = (0, 0);
        return Factor();
    }

    /// <summary>The step that closes other gaps, with the same factor.</summary>
    public bool TryCorrect(NlpPoint point, ReadOnlySpan<double> gaps)
    {
        SolveStored(point, gaps);
        return TryComplete(gaps);
    }

    /// <summary>Where bounds and kinks hold the variables, the Schur complement falls with μ. So must δ.</summary>
    public void FollowMu(double mu) =>
        delta = Math.Min(delta, Math.Max(Weights.ShareOfMu * mu, Math.Max(leastDelta, Weights.LeastUnderMu)));

    /// <summary>A step leaves ρ·du of the dual residual, so ρ falls while that is much of it.</summary>
    public void LowerWeight(double dualResidual)
    {
        if (LargestShift == 0 && rho * Vec.MaxAbs(Cells.AsSpan(0, nlp.Size)) > Weights.HeldBack * dualResidual)
            rho = Math.Max(rho / Weights.Factor, Weights.LeastRho);
    }

    private double Curvature(int cell) => model.Stiffness[cell] + (keepsConcavity ? model.Concavity[cell] : 0);

    /// <summary>Whether a row's slack moves more than its multiplier, which then starts from the slope.</summary>
    private bool IsSoft(int cell) => Math.Abs(Curvature(cell)) < 1;

    private bool Factor()
    {
        for (int j = 0; j < nlp.Size; j++)
            diagonal[j] = Math.Min(Curvature(j) + rho + Shift + share * deficits[j], Removed);
        for (int cell = nlp.Size; cell < diagonal.Length; cell++)
            diagonal[cell] = Vec.Clip(1 / Curvature(cell), -Removed, Removed) + (Yield > 0 ? Yield : delta);
        return solver.Factor(diagonal.AsSpan(0, nlp.Size), diagonal.AsSpan(nlp.Size));
    }

    private void Convexify(double leastShift)
    {
        if (keepsConcavity)
            keepsConcavity = false;
        else if (share == 0 && FindDeficits())
            share = lastShare > 0 ? lastShare / Weights.ShiftFall : Weights.FirstShare;
        else if (share is > 0 and < 1)
            share = Math.Min(Weights.ShareGrowth * share, 1);
        else if (Shift == leastShift)
            Shift = Math.Max(lastShift > 0 ? lastShift / Weights.ShiftFall : Weights.FirstShift, 2 * leastShift);
        else
            Shift *= lastShift > 0 ? Weights.ShiftGrowth : Weights.FirstShiftGrowth;
    }

    /// <summary>How far each diagonal entry is from dominating its row, with a margin. False if none is.</summary>
    private bool FindDeficits()
    {
        SparseHessian hessian = nlp.Hessian.Stored;
        ReadOnlySpan<int> starts = hessian.ColumnStarts, rows = hessian.RowIndices;
        ReadOnlySpan<double> values = hessian.Values;
        deficits.AsSpan().Clear();
        for (int j = 0; j < nlp.Size; j++)
        {
            for (int place = starts[j] + 1; place < starts[j + 1]; place++)
            {
                deficits[j] += Math.Abs(values[place]);
                deficits[rows[place]] += Math.Abs(values[place]);
            }

            deficits[j] = 2 * Math.Max(deficits[j] - values[starts[j]] - model.Stiffness[j], 0);
        }

        return Vec.MaxAbs(deficits) > rho;
    }

    /// <summary>After rounding has spoilt a solve. δ will not fall so far again.</summary>
    private bool TryRaiseWeights()
    {
        // A step that only ρ keeps finite is a ray, whose length is to blame.
        if (rho >= Weights.Most || rho * Vec.MaxAbs(solution.AsSpan(0, nlp.Size)) > Weights.HeldBack)
            return false;
        rho *= Weights.Factor;
        leastDelta = delta = Math.Min(Math.Sqrt(Weights.Factor) * delta, Weights.Most);
        return true;
    }

    private void SolveStored(NlpPoint point, ReadOnlySpan<double> gaps)
    {
        int n = nlp.Size;
        for (int row = 0; row < nlp.Rows; row++)
            Duals[row] = IsSoft(n + row) ? model.Slopes[n + row] : point.Duals[row];
        nlp.LagrangianGradient(Duals, solution);
        for (int j = 0; j < n; j++)
            solution[j] = model.IsHeld(j) ? 0 : -solution[j] - model.Slopes[j];
        for (int row = 0, cell = n; row < nlp.Rows; row++, cell++)
        {
            double drift = IsSoft(cell) ? 0 : (Duals[row] - model.Slopes[cell]) / Curvature(cell);
            solution[cell] = drift + Yield * Duals[row] - gaps[row];
        }

        Solve(solution);
    }

    private void Solve(double[] vector) => solver.Solve(vector.AsSpan(0, nlp.Size), vector.AsSpan(nlp.Size));

    /// <summary>Adds the remainder's share, and recovers the slacks. False on meeting negative curvature.</summary>
    private bool TryComplete(ReadOnlySpan<double> gaps)
    {
        int n = nlp.Size;
        bool hasRemainder = nlp.Hessian.HasRemainder || (keepsConcavity && nlp.Hessian.HasSubtracted);
        if (!Vec.IsFinite(solution) || (hasRemainder && !TryAddRemainder()))
            return false;
        for (int j = 0; j < n; j++)
            Cells[j] = model.IsHeld(j) ? 0 : solution[j];
        nlp.Jacobian?.Multiply(Cells.AsSpan(0, n), Cells.AsSpan(n));
        for (int row = 0, cell = n; row < nlp.Rows; row++, cell++)
        {
            // Of the two equations that give a slack's step, each loses its digits where the other keeps them.
            Duals[row] += solution[cell];
            Cells[cell] = IsSoft(cell)
                ? Cells[cell] + gaps[row] - Yield * Duals[row]
                : (Duals[row] - model.Slopes[cell]) / Curvature(cell);
        }

        return Vec.IsFinite(Cells);
    }
}
