using static DcOpt.InteriorPointSettings;

namespace DcOpt;

/// <summary>
/// The iterate of <see cref="InteriorPoint"/> and its residuals. Each finite bound of a cell that is not fixed is a
/// side, with a slack w and a multiplier z, both positive: sign·(cell − bound) = w.
/// </summary>
internal sealed class PrimalDualPoint
{
    private readonly ScaledQp qp;
    private readonly double[] curvature, adjoint;

    public PrimalDualPoint(ScaledQp qp)
    {
        this.qp = qp;
        var sides = new List<Side>();
        for (int cell = 0; cell < qp.Lower.Length; cell++)
        {
            if (!qp.IsFixed(cell) && double.IsFinite(qp.Lower[cell]))
                sides.Add(new(cell, 1, qp.Lower[cell]));
            if (!qp.IsFixed(cell) && double.IsFinite(qp.Upper[cell]))
                sides.Add(new(cell, -1, qp.Upper[cell]));
        }

        Sides = [.. sides];
        W = new double[Sides.Length];
        Z = new double[Sides.Length];
        Cells = new double[qp.Lower.Length];
        Duals = new double[qp.Lower.Length];
        DualResidual = new double[qp.Size];
        curvature = new double[qp.Size];
        adjoint = new double[qp.Size];
    }

    /// <summary>
    /// Whether the objective is replaced by half the squared violation of the rows. Each row then yields by its
    /// multiplier: its cell is Au − y.
    /// </summary>
    public bool IsElastic { get; set; }

    public Side[] Sides { get; }

    public double[] W { get; }

    public double[] Z { get; }

    /// <summary>u, and then Au.</summary>
    public double[] Cells { get; }

    /// <summary>The multiplier of each cell, which is positive at an upper bound.</summary>
    public double[] Duals { get; }

    /// <summary>The gradient of the Lagrangian.</summary>
    public double[] DualResidual { get; }

    /// <summary>The mean of w∘z.</summary>
    public double Mu { get; private set; }

    /// <summary>The largest of the primal residual, the dual residual and the duality gap, each relative.</summary>
    public double Error { get; private set; }

    /// <summary>The largest primal residual, and the size that it is relative to.</summary>
    public (double Residual, double Size) Primal { get; private set; }

    /// <summary>The same for the gradient of the Lagrangian.</summary>
    public (double Residual, double Size) Dual { get; private set; }

    public double SideResidual(int k) => Sides[k].Distance(Cells) - W[k];

    /// <summary>The point of the bounds nearest to the origin, with unit slacks and multipliers.</summary>
    public void Reset()
    {
        for (int j = 0; j < qp.Size; j++)
            Cells[j] = Vec.Clip(0, qp.Lower[j], qp.Upper[j]);
        Duals.AsSpan().Clear();
        W.AsSpan().Fill(1);
        Z.AsSpan().Fill(1);
        Evaluate();
    }

    /// <summary>Derives the rest from u, w, z and the multipliers of the equalities.</summary>
    public void Evaluate()
    {
        int n = qp.Size;
        for (int cell = 0; cell < Cells.Length; cell++)
            Duals[cell] = qp.IsFixed(cell) ? Duals[cell] : 0;
        for (int k = 0; k < Sides.Length; k++)
            Duals[Sides[k].Cell] -= Sides[k].Sign * Z[k];
        qp.EvaluateRows(Cells);
        if (IsElastic)
            Vec.AddScaled(-1, Duals.AsSpan(n), Cells.AsSpan(n));
        ReadOnlySpan<double> u = Cells.AsSpan(0, n);
        Primal = (PrimalResidual(), 1 + Vec.MaxAbs(u));
        FindDualResidual();

        double gap = Vec.Dot(W, Z);
        double objectiveSize = IsElastic
            ? Vec.Dot(Duals.AsSpan(n), Duals.AsSpan(n))
            : Math.Abs(Vec.Dot(u, curvature)) + Math.Abs(Vec.Dot(u, qp.Linear));
        Mu = Sides.Length > 0 ? gap / Sides.Length : 0;
        Error = Math.Max(Math.Max(Primal.Residual / Primal.Size, Dual.Residual / Dual.Size), gap / (1 + objectiveSize));
    }

    /// <summary>Moves the slacks and multipliers of a least-squares point well inside (Mehrotra 1992).</summary>
    public void Centre()
    {
        qp.EvaluateRows(Cells);
        double slackShift = 0, multiplierShift = 0;
        for (int k = 0; k < Sides.Length; k++)
        {
            W[k] = Sides[k].Distance(Cells);
            Z[k] = -W[k];
            slackShift = Math.Max(slackShift, -Steps.FirstShift * W[k]);
            multiplierShift = Math.Max(multiplierShift, -Steps.FirstShift * Z[k]);
        }

        Shift(slackShift, multiplierShift);
        double gap = Vec.Dot(W, Z);
        Shift(gap / Vec.Sum(Z) / 2, gap / Vec.Sum(W) / 2);
        Evaluate();
    }

    /// <summary>
    /// Farkas' lemma: every feasible u has (Aᵀy + bounds' multipliers)ᵀu ≤ the multipliers times the bounds. So if
    /// that is negative while the left side nearly vanishes, there is none.
    /// </summary>
    public bool ProvesInfeasibility()
    {
        double support = 0, imbalance = 0;
        for (int cell = 0; cell < Cells.Length; cell++)
        {
            if (Duals[cell] != 0)
                support += Duals[cell] * (Duals[cell] > 0 ? qp.Upper[cell] : qp.Lower[cell]);
        }

        for (int j = 0; j < qp.Size; j++)
            imbalance += Math.Abs(adjoint[j] + Duals[j]) + Vec.Epsilon * Math.Abs(Duals[j]);
        return support < -Ending.InfeasibleRadius * imbalance * (1 + Vec.MaxAbs(Cells))
            && support < -Ending.InfeasibleRadius * Vec.Epsilon * Vec.SumAbs(Duals) * (1 + Vec.MaxAbs(Cells));
    }

    /// <summary>Whether u has gone so far, feasibly and downhill, that it is a ray which no multipliers stop.</summary>
    public bool IsRay()
    {
        ReadOnlySpan<double> u = Cells.AsSpan(0, qp.Size);
        double boundSize = 1;
        for (int cell = 0; cell < Cells.Length; cell++)
        {
            foreach (double bound in (ReadOnlySpan<double>)[qp.Lower[cell], qp.Upper[cell]])
                boundSize = double.IsFinite(bound) ? Math.Max(boundSize, Math.Abs(bound)) : boundSize;
        }

        return !IsElastic
            && Vec.MaxAbs(u) > Ending.RayLength * Math.Max(boundSize, Primal.Residual)
            && Dual.Residual > Ending.RayImbalance * Dual.Size
            && -Vec.Dot(u, qp.Linear) > Ending.RayLength * Math.Abs(Vec.Dot(u, curvature));
    }

    private double PrimalResidual()
    {
        double largest = 0;
        for (int cell = qp.Size; cell < Cells.Length; cell++)
            largest = qp.IsFixed(cell) ? Math.Max(largest, Math.Abs(Cells[cell] - qp.Lower[cell])) : largest;

        // A far bound may be off by its own rounding.
        for (int k = 0; k < Sides.Length; k++)
            largest = Math.Max(largest, Math.Abs(SideResidual(k)) / (1 + W[k]));
        return largest;
    }

    private void FindDualResidual()
    {
        qp.Matrix.MultiplyTransposed(Duals.AsSpan(qp.Size), adjoint);
        adjoint.CopyTo(DualResidual, 0);
        double size = Vec.MaxAbs(adjoint);
        if (!IsElastic)
        {
            qp.Hessian.Multiply(Cells, curvature);
            Vec.AddScaled(1, curvature, DualResidual);
            Vec.AddScaled(1, qp.Linear, DualResidual);
            size = Math.Max(size, Math.Max(Vec.MaxAbs(curvature), Vec.MaxAbs(qp.Linear)));
        }

        for (int j = 0; j < qp.Size; j++)
        {
            Duals[j] = qp.IsFixed(j) ? -DualResidual[j] : Duals[j];
            DualResidual[j] += Duals[j];
        }

        Dual = (Vec.MaxAbs(DualResidual), 1 + size);
    }

    private void Shift(double slack, double multiplier)
    {
        for (int k = 0; k < Sides.Length; k++)
        {
            W[k] = Math.Max(W[k] + slack, Steps.LeastFirstValue);
            Z[k] = Math.Max(Z[k] + multiplier, Steps.LeastFirstValue);
        }
    }

    /// <summary>One bound of a cell.</summary>
    /// <param name="Cell">The cell.</param>
    /// <param name="Sign">1 for a lower bound, −1 for an upper one.</param>
    /// <param name="Bound">The bound.</param>
    public readonly record struct Side(int Cell, int Sign, double Bound)
    {
        /// <summary>How far inside the bound the cell is.</summary>
        public double Distance(double[] cells) => Sign * (cells[Cell] - Bound);
    }
}
