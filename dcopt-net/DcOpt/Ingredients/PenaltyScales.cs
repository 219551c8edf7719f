namespace DcOpt;

/// <summary>
/// The scales that make a penalty parameter dimensionless: the objective's curvature, and each row's norm. A penalty
/// of 1 then curves the augmented Lagrangian as much as the objective does, however either was scaled.
/// </summary>
internal sealed class PenaltyScales(Problem problem)
{
    private const double LeastMu = 1e-200, MostMu = 1e200;

    // Against gradient/length: the curvature below which there is none, and the least that is used if there is some.
    private const double NoCurvature = 1e-6, LeastCurvature = 0.01;

    // x may tend to zero, so the length stays above this share of the largest that it has had.
    private const double LeastLengthKept = 1e-3;

    // A nonlinear row's norm is at least this share of the slope that would take it to its bound over the length.
    private const double ShareOfMeanSlope = 0.1;

    // A row's norm is replaced only when it is off by this factor, so that the penalties settle.
    private const double NormTolerance = 4;

    private readonly Probes probes = new(problem.Size, problem.Simple.Box);
    private readonly double[] gradient = new double[problem.Size], values = new double[problem.RowCount];
    private double longest;

    public double[] Norms { get; } = new double[problem.RowCount];

    public double Curvature { get; private set; } = 1;

    /// <summary>The size of x, or the distance that it must move.</summary>
    public double Length { get; private set; } = 1;

    /// <summary>The size of the objective's gradient.</summary>
    public double GradientSize { get; private set; } = 1;

    /// <summary>Forgets the lengths at earlier points.</summary>
    public void Forget() => longest = 0;

    /// <summary>The smoothing of a row under a dimensionless penalty.</summary>
    public double Mu(int row, double penalty) =>
        Math.Clamp(Norms[row] * Norms[row] / (penalty * Curvature), LeastMu, MostMu);

    public void Measure(ReadOnlySpan<double> x)
    {
        MeasureRows(x);
        problem.Gradient(x, gradient);
        double size = Math.Max(Vec.MaxAbs(gradient), problem.Simple.TypicalSlope(Length));
        foreach (Coupling coupling in problem.Couplings)
            size = Math.Max(size, coupling.Slope * Vec.MaxAbs(coupling.Rows(Norms)));

        problem.Smooth.Gradient(x, gradient);
        double measured = probes.Curvature(problem.Smooth, x, gradient) + (problem.ProximalTerm?.Curvature ?? 0);
        double ofSlope = size / Length;
        bool isCurved = measured > NoCurvature * ofSlope;
        Curvature = PositiveOr(isCurved ? Math.Max(measured, LeastCurvature * ofSlope) : ofSlope, 1);
        GradientSize = PositiveOr(size, Curvature * Length);
    }

    public void MeasureRows(ReadOnlySpan<double> x)
    {
        double length = Vec.MaxAbs(x);
        foreach (Coupling coupling in problem.Couplings)
        {
            coupling.Measure(x, 0);
            coupling.Map.Apply(x, coupling.Rows(values));
            if (coupling.Map.IsAffine && coupling.Outer.IsSeparable)
                length = Math.Max(length, DistanceToRows(coupling));
        }

        longest = Math.Max(longest, PositiveOr(length, 0));
        Length = PositiveOr(Math.Max(length, LeastLengthKept * longest), 1);
        foreach (Coupling coupling in problem.Couplings)
            UpdateNorms(coupling);
    }

    private static double PositiveOr(double value, double otherwise) =>
        value > 0 && double.IsFinite(value) ? value : otherwise;

    /// <summary>How far x must move to meet the furthest bound of a set, or about to reach a penalty's kinks.</summary>
    private double DistanceToRows(Coupling coupling)
    {
        double furthest = 0;
        for (int k = 0; k < coupling.Size; k++)
        {
            double c = values[coupling.Offset + k];
            double gap = coupling.IsSet ? c - Limits.Clip(coupling.Outer.Box, k, c) : c / Math.Sqrt(coupling.Size);
            if (coupling.RowNorms[k] > 0)
                furthest = Math.Max(furthest, Math.Abs(gap) / coupling.RowNorms[k]);
        }

        return furthest;
    }

    private void UpdateNorms(Coupling coupling)
    {
        double largest = 0;
        int tied = coupling.TiedRows;
        for (int k = 0, row = coupling.Offset; k < coupling.Size; k++, row++)
        {
            if (!coupling.Map.IsAffine && !coupling.Outer.IsSeparable && k % tied == 0)
                largest = Vec.MaxAbs(values.AsSpan(row, tied));
            double norm = Math.Max(coupling.RowNorms[k], coupling.Map.IsAffine ? 0 : LeastNorm(coupling, k, largest));
            bool isClose = norm < NormTolerance * Norms[row] && norm > Norms[row] / NormTolerance;
            if (!isClose)
                Norms[row] = PositiveOr(norm, PositiveOr(Norms[row], 1));
        }
    }

    /// <summary>
    /// A nonlinear row may be flat here and steep where it matters, as its distance to a bound hints.
    /// </summary>
    private double LeastNorm(Coupling coupling, int k, double largestTiedRow)
    {
        double c = values[coupling.Offset + k];
        var (lower, upper) = Limits.At(coupling.Outer.Box, k);
        double distance = coupling.Outer.Box is null
            ? Math.Max(largestTiedRow, Math.Abs(c))
            : Math.Min(Math.Abs(c - lower), Math.Abs(c - upper));
        return double.IsInfinity(distance) ? 0 : ShareOfMeanSlope * distance / Math.Max(Length, 1);
    }
}
