namespace DcOpt;

/// <summary>
/// The scales that make a penalty parameter dimensionless: the objective's curvature, and each row's norm. A penalty
/// of 1 then bends the augmented Lagrangian as much as the objective does, however either was scaled.
/// </summary>
internal sealed class PenaltyScales(Problem problem)
{
    private readonly Probes probes = new(problem.Size, problem.Simple.Box);
    private readonly double[] gradient = new double[problem.Size], values = new double[problem.RowCount];

    private double widest;

    public void Forget() => widest = 0;

    public double[] Norms { get; } = new double[problem.RowCount];

    public double Curvature { get; private set; } = 1;

    /// <summary>The size of x, or the distance that it must move.</summary>
    public double Length { get; private set; } = 1;

    /// <summary>The size of the objective's gradient.</summary>
    public double GradientSize { get; private set; } = 1;

    /// <summary>The smoothing of a row under a dimensionless penalty.</summary>
    public double Mu(int row, double penalty) => Math.Clamp(Norms[row] * Norms[row] / (penalty * Curvature), 1e-200, 1e200);

    public void Measure(ReadOnlySpan<double> x)
    {
        MeasureRows(x);
        problem.Gradient(x, gradient);
        GradientSize = Math.Max(Vec.MaxAbs(gradient), problem.Simple.TypicalSlope(Length));
        foreach (Coupling coupling in problem.Couplings)
            GradientSize = Math.Max(GradientSize, coupling.Slope * Vec.MaxAbs(coupling.Rows(Norms)));
        problem.Smooth.Gradient(x, gradient);
        double bend = probes.Curvature(problem.Smooth, x, gradient) + (problem.ProximalTerm?.Curvature ?? 0), flat = GradientSize / Length;
        Curvature = bend > 1e-6 * flat ? Math.Max(bend, 0.01 * flat) : flat > 0 ? flat : 1;
        Curvature = double.IsFinite(Curvature) ? Curvature : 1;
        GradientSize = GradientSize > 0 && double.IsFinite(GradientSize) ? GradientSize : Curvature * Length;
    }

    /// <summary>Follows the norms of nonlinear rows, but only in large moves, so that the penalties settle.</summary>
    public void MeasureRows(ReadOnlySpan<double> x)
    {
        double reach = Vec.MaxAbs(x);
        foreach (Coupling coupling in problem.Couplings)
        {
            coupling.Measure(x, 0);
            coupling.Map.Apply(x, coupling.Rows(values));
            for (int k = 0; coupling.Map.IsAffine && coupling.Outer.IsSeparable && k < coupling.Size; k++)
            {
                double c = values[coupling.Offset + k], away = coupling.IsSet ? c - Limits.Clip(coupling.Outer.Box, k, c) : c / Math.Sqrt(coupling.Size);
                reach = coupling.RowNorms[k] > 0 ? Math.Max(reach, Math.Abs(away) / coupling.RowNorms[k]) : reach;
            }
        }

        widest = Math.Max(widest, double.IsFinite(reach) ? reach : 0);
        reach = Math.Max(reach, 1e-3 * widest);
        Length = reach > 0 && double.IsFinite(reach) ? reach : 1;
        foreach (Coupling coupling in problem.Couplings)
        {
            double whole = coupling.Outer.IsSeparable ? 0 : Vec.MaxAbs(coupling.Rows(values));
            for (int k = 0, row = coupling.Offset; k < coupling.Size; k++, row++)
            {
                // A nonlinear row may be flat here and steep where it matters; its distance from its bound hints at that.
                var (lower, upper) = Limits.At(coupling.Outer.Box, k);
                double distance = coupling.Outer.Box is null ? Math.Max(whole, Math.Abs(values[row])) : Math.Min(Math.Abs(values[row] - lower), Math.Abs(values[row] - upper));
                double norm = Math.Max(coupling.RowNorms[k], coupling.Map.IsAffine || double.IsInfinity(distance) ? 0 : 0.1 * distance / Math.Max(Length, 1));
                if (norm > 0 && double.IsFinite(norm) && !(norm < 4 * Norms[row] && norm > Norms[row] / 4))
                    Norms[row] = norm;
                else if (Norms[row] == 0)
                    Norms[row] = 1;
            }
        }
    }
}
