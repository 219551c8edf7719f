using static DcOpt.SqpSettings;

namespace DcOpt;

/// <summary>
/// Estimates the excess that a certificate would find, with the model's curvature in place of its probes. It only says
/// when a certificate is worth its gradients. It is the stricter of the two, since a further step costs less than a
/// certificate that fails.
/// </summary>
internal sealed class CertificateForecast(Problem problem, Tolerance tolerance)
{
    private readonly double[] balance = new double[problem.Size], sizes = new double[problem.Size];
    private readonly double[] widest = new double[problem.Size];

    /// <summary>The largest residual of optimality or feasibility.</summary>
    public double Residual { get; private set; }

    /// <summary>The largest residual or gap, as a multiple of what it would be allowed.</summary>
    public double Excess { get; private set; }

    /// <summary>The same for the violations alone.</summary>
    public double ViolationExcess { get; private set; }

    public void Start() => widest.AsSpan().Clear();

    /// <param name="point">The point.</param>
    /// <param name="multipliers">Those of the rows.</param>
    /// <param name="curvatures">The diagonal of the Lagrangian's Hessian; zero where nothing is known.</param>
    public void Measure(SqpPoint point, ReadOnlySpan<double> multipliers, ReadOnlySpan<double> curvatures)
    {
        // An entry that tends to zero is tried at zero, so it need not shrink for ever.
        Vec.RaiseToMagnitudes(point.X, widest);
        Vec.Scale(Forecast.Collapsed, widest, sizes);
        Vec.RaiseToMagnitudes(point.X, sizes);
        Residual = Excess = ViolationExcess = 0;
        bool isFlat = !point.Gradient.AsSpan().ContainsAnyExcept(0.0);
        if (!isFlat)
            MeasureOptimality(point, multipliers, curvatures);
        for (int row = 0; row < multipliers.Length; row++)
            MeasureGap(point, row, isFlat ? 0 : multipliers[row]);
    }

    private void MeasureOptimality(SqpPoint point, ReadOnlySpan<double> multipliers, ReadOnlySpan<double> curvatures)
    {
        double fromX = point.ObjectiveChange(sizes);
        for (int j = 0; j < sizes.Length; j++)
            fromX = Math.Max(fromX, curvatures[j] * sizes[j] * sizes[j]);
        double scale = tolerance.Tighten(fromX, Math.Abs(point.Value), Forecast.LeastScaleShare);
        point.LagrangianGradient(multipliers, balance);
        for (int j = 0; j < sizes.Length; j++)
        {
            var (lower, upper) = Limits.At(problem.Simple.Box, j);
            if (point.X[j] == (balance[j] > 0 ? lower : upper))
                continue;
            double cancelling = Math.Max(Math.Abs(point.Gradient[j]), Math.Abs(balance[j] - point.Gradient[j]));
            double natural = Tolerance.SensitivityShare * Math.Sqrt(curvatures[j] * scale);
            double allowed = tolerance.Absolute ?? tolerance.Relative * Math.Max(cancelling, natural);
            Record(Math.Abs(balance[j]), allowed);
        }
    }

    private void MeasureGap(SqpPoint point, int row, double multiplier)
    {
        double scale = Math.Max(point.RowChange(row, sizes), Forecast.ValueShare * Math.Abs(point.Rows[row]));
        double allowed = tolerance.Absolute ?? tolerance.Relative * Tolerance.GapShare * scale;
        ViolationExcess = Math.Max(ViolationExcess, Certifier.Ratio(point.Violation(row), allowed));
        var (lower, upper) = Limits.At(point.RowLimits, row);
        double limit = multiplier > 0 ? upper : lower;
        Record(multiplier == 0 ? point.Violation(row) : Math.Abs(point.Rows[row] - limit), allowed);
    }

    private void Record(double residual, double allowed)
    {
        Residual = Math.Max(Residual, residual);
        Excess = Math.Max(Excess, Certifier.Ratio(residual, allowed));
    }
}
