using System.Numerics.Tensors;
using static DcOpt.SplittingSettings;

namespace DcOpt;

/// <summary>The two residuals of <see cref="Admm"/>, and what the certificate is likely to allow of each.</summary>
internal sealed class Residuals(Tolerance tolerance)
{
    private double gap, gradient, gapScale, gradientScale, spread;

    // What failed certificates have shown: the shares of the guesses that are really allowed.
    private double gapShare, gradientShare;
    private double bestExcess;
    private int stepOfBest;

    /// <summary>The residual of the gradient that is allowed.</summary>
    public double Target => gradientShare * (tolerance.Absolute ?? tolerance.Relative * gradientScale);

    /// <summary>The larger of the two, as a multiple of what is allowed.</summary>
    public double Excess => Math.Max(GapExcess, gradient / Target);

    public double GapsOverGradient => gap / gapScale / (gradient / gradientScale);

    private double GapExcess => Certifier.Ratio(gap, gapShare * (tolerance.Absolute ?? tolerance.Relative * gapScale));

    /// <summary>The size of x, or the widest spread that it has had where the origin lies far outside that.</summary>
    public double Length(ReadOnlySpan<double> x)
    {
        double highest = TensorPrimitives.MaxNumber(x), lowest = TensorPrimitives.MinNumber(x);
        double size = Math.Max(highest, -lowest);
        spread = Math.Max(spread, highest - lowest);
        return Math.Min(Math.Max(Goal.Spreads * spread, Tolerance.MostTightening * size), size);
    }

    public void Start()
    {
        gapShare = gradientShare = 1;
        spread = 0;
        bestExcess = double.PositiveInfinity;
    }

    /// <param name="gap">The largest gap of a row, as a distance in x.</param>
    /// <param name="x">The point.</param>
    /// <param name="gradient">The largest entry of the gradient of the Lagrangian.</param>
    /// <param name="slope">The size of the gradients that cancel in it.</param>
    public void Set(double gap, ReadOnlySpan<double> x, double gradient, double slope)
    {
        this.gap = gap;
        this.gradient = gradient;
        gapScale = Tolerance.GapShare * Length(x);
        gradientScale = Goal.GradientShare * slope;
    }

    /// <summary>Takes note of the present residuals, and returns the steps since they last halved.</summary>
    public int StepsSinceHalved(int step)
    {
        if (Excess < bestExcess / 2)
            (bestExcess, stepOfBest) = (Excess, step);
        return step - stepOfBest;
    }

    /// <summary>Learns from a certificate of a point with about the present residuals.</summary>
    public void Correct(in Certificate certificate)
    {
        if (certificate.Passes && double.IsFinite(Excess))
        {
            double slack = Math.Max(Excess / Math.Max(certificate.Excess, Goal.LeastExcess), 1);
            gapShare *= slack;
            gradientShare *= slack;
        }

        if (certificate.GapExcess > 1 && gap > 0)
            gapShare *= GapExcess / (Goal.Margin * certificate.GapExcess);
        if (certificate.OptimalityExcess > 1 && gradient > 0)
            gradientShare *= gradient / Target / (Goal.Margin * certificate.OptimalityExcess);
        if (bestExcess > 0)
            bestExcess = Math.Max(bestExcess, Excess);
    }
}
