namespace DcOpt;

/// <summary>
/// The three measures in (1.4) of Dahal, Liu and Xu (2023). They are norms and sums, where a certificate takes
/// largest entries.
/// </summary>
internal sealed class KktResiduals(Problem problem)
{
    /// <summary>How far the prox step that measures a subdifferential may move x, for its size.</summary>
    private const double ShortStep = 1e-6;

    private readonly double[] rows = new double[problem.RowCount], nearest = new double[problem.RowCount];
    private readonly double[] gradient = new double[problem.Size], residual = new double[problem.Size];

    /// <summary>The larger of the distance to the constraints and Σ|zᵢgᵢ(x)|.</summary>
    public double Primal(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers)
    {
        double squares = 0, slackness = 0;
        foreach (Coupling coupling in problem.Couplings)
        {
            if (!coupling.IsSet)
                continue;
            Span<double> c = coupling.Rows(rows);
            Span<double> projected = coupling.Rows(nearest);
            coupling.Map.Apply(x, c);
            coupling.Outer.Prox(c, 1, projected);
            squares += Vec.SquaredDistance(c, projected);
            for (int k = 0; coupling.Outer.IsSeparable && k < c.Length; k++)
            {
                var (lower, upper) = Limits.At(coupling.Outer.Box, k);
                double z = multipliers[coupling.Offset + k];
                double bound = z > 0 ? upper : lower;
                slackness += lower < upper && double.IsFinite(bound) ? Math.Abs(z * (c[k] - bound)) : 0;
            }
        }

        return Math.Max(Math.Sqrt(squares), slackness);
    }

    /// <summary>The distance from 0 to the subdifferential of the Lagrangian, for a smooth f.</summary>
    public double Dual(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers)
    {
        problem.Gradient(x, gradient);
        problem.AddAdjoints(x, multipliers, gradient);
        double step = ShortStep * Math.Max(Vec.MaxAbs(x), 1) / Math.Max(Vec.MaxAbs(gradient), 1);
        problem.Simple.Residual(x, gradient, step, residual);
        return Vec.Norm(residual);
    }
}
