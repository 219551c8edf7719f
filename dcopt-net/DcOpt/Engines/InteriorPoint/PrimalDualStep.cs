using static DcOpt.InteriorPointSettings;

namespace DcOpt;

/// <summary>
/// The Newton direction of the perturbed KKT conditions. The sides are eliminated: each adds θ = 1/(w/z + δ) to the
/// stiffness of its cell, which leaves one quasi-definite system in the variables and the rows.
/// </summary>
internal sealed class PrimalDualStep(ScaledQp qp, PrimalDualPoint point, IKktSolver solver)
{
    private readonly double[] theta = new double[point.Sides.Length], products = new double[point.Sides.Length];
    private readonly double[] dw = new double[point.Sides.Length], dz = new double[point.Sides.Length];

    // By cell: the diagonal of the system, its right side, and its solution, which is du and then dy.
    private readonly double[] diagonal = new double[point.Cells.Length], rightSide = new double[point.Cells.Length];
    private readonly double[] solution = new double[point.Cells.Length];

    /// <summary>The largest change of a variable in the last direction.</summary>
    public double PrimalMove => Vec.MaxAbs(solution.AsSpan(0, qp.Size));

    /// <summary>The largest change of a multiplier.</summary>
    public double DualMove => Math.Max(Vec.MaxAbs(solution.AsSpan(qp.Size)), Vec.MaxAbs(dz));

    /// <summary>How far a row gives way for each unit of its multiplier.</summary>
    private double Yield => point.IsElastic ? 1 : 0;

    /// <summary>False if the factorisation breaks down.</summary>
    public bool Factor(ProximalWeights weights)
    {
        var (rho, delta) = (weights.Rho, weights.Delta);
        diagonal.AsSpan().Clear();
        for (int k = 0; k < theta.Length; k++)
        {
            theta[k] = 1 / (point.W[k] / point.Z[k] + delta);
            diagonal[point.Sides[k].Cell] += theta[k];
        }

        for (int j = 0; j < qp.Size; j++)
            diagonal[j] = qp.IsFixed(j) ? Removed : diagonal[j] + rho;
        for (int cell = qp.Size; cell < diagonal.Length; cell++)
            diagonal[cell] = Yield + (qp.IsFixed(cell) ? delta : Math.Min(1 / diagonal[cell], Removed));
        return solver.Factor(diagonal.AsSpan(0, qp.Size), diagonal.AsSpan(qp.Size));
    }

    /// <summary>The direction toward w∘z = 0.</summary>
    public void Predict()
    {
        for (int k = 0; k < products.Length; k++)
            products[k] = -point.W[k] * point.Z[k];
        Solve();
    }

    /// <summary>The direction toward w∘z = target, corrected by the products of the last one.</summary>
    public void Correct(double target)
    {
        for (int k = 0; k < products.Length; k++)
            products[k] = target - point.W[k] * point.Z[k] - dw[k] * dz[k];
        Solve();
    }

    /// <summary>The primal and the dual step that go this share of the way to the boundary, and at most 1.</summary>
    public (double Primal, double Dual) Lengths(double share) =>
        (Length(point.W, dw, share), Length(point.Z, dz, share));

    /// <summary>The mean of w∘z after these steps.</summary>
    public double MuAfter((double Primal, double Dual) length)
    {
        double sum = 0;
        for (int k = 0; k < dw.Length; k++)
            sum += (point.W[k] + length.Primal * dw[k]) * (point.Z[k] + length.Dual * dz[k]);
        return sum / dw.Length;
    }

    public void Take((double Primal, double Dual) length)
    {
        int n = qp.Size;
        for (int j = 0; j < n; j++)
            point.Cells[j] += qp.IsFixed(j) ? 0 : length.Primal * solution[j];
        Vec.AddScaled(length.Dual, solution.AsSpan(n), point.Duals.AsSpan(n));
        Vec.AddScaled(length.Primal, dw, point.W);
        Vec.AddScaled(length.Dual, dz, point.Z);
    }

    private static double Length(double[] values, double[] changes, double share)
    {
        double fastestFall = share;
        for (int k = 0; k < values.Length; k++)
        {
            if (-changes[k] > fastestFall * values[k])
                fastestFall = -changes[k] / values[k];
        }

        return share / fastestFall;
    }

    /// <summary>The direction whose linearised change of w∘z is the products.</summary>
    private void Solve()
    {
        int n = qp.Size;
        rightSide.AsSpan().Clear();
        for (int k = 0; k < dz.Length; k++)
        {
            // The change of z if its cell stayed where it is.
            dz[k] = theta[k] * (products[k] / point.Z[k] - point.SideResidual(k));
            rightSide[point.Sides[k].Cell] += point.Sides[k].Sign * dz[k];
        }

        Vec.AddScaled(-1, point.DualResidual, rightSide.AsSpan(0, n));
        for (int cell = n; cell < rightSide.Length; cell++)
        {
            double compliance = diagonal[cell] - Yield;
            rightSide[cell] = qp.IsFixed(cell) ? qp.Lower[cell] - point.Cells[cell] : compliance * rightSide[cell];
        }

        rightSide.CopyTo(solution, 0);
        solver.Solve(solution.AsSpan(0, n), solution.AsSpan(n));

        for (int k = 0; k < dz.Length; k++)
        {
            // A row's move is taken from its multiplier's, and not as A·du, whose error θ would magnify.
            int cell = point.Sides[k].Cell;
            double move = cell < n ? solution[cell] : rightSide[cell] + (diagonal[cell] - Yield) * solution[cell];
            dz[k] -= theta[k] * point.Sides[k].Sign * move;
            dw[k] = (products[k] - point.W[k] * dz[k]) / point.Z[k];
        }
    }
}
