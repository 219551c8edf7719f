using static DcOpt.WorkingSetSettings;

namespace DcOpt;

/// <summary>The residual to reach in an entry, given the size of its gradient and its sensitivity.</summary>
internal delegate double ResidualTolerance(double gradientSize, double sensitivity);

/// <summary>Judges whether a point on a working set is accurate enough, and how well to minimise a model.</summary>
internal sealed class AccuracyGoal(WorkingColumns set, CoordinateNewton solver, ResidualTolerance tolerance)
{
    private double[] allowed = [];
    private double share = 1, largestResidual;

    public GradientSensitivity Sensitivity { get; } = new(set);

    /// <summary>A residual below this is good enough, whatever the tolerance; 0 in a full solve.</summary>
    public double RoughTolerance { get; private set; }

    public bool IsRough => RoughTolerance > 0;

    /// <summary>The verdict of the last <see cref="Check"/>.</summary>
    public bool IsMet { get; private set; }

    /// <summary>After a <see cref="Check"/>, the residual that the next model may leave in each member.</summary>
    public Span<double> Allowed => allowed.AsSpan(0, set.Count);

    public void EnsureCapacity(int count)
    {
        Vec.Grow(ref allowed, count);
        Sensitivity.EnsureCapacity(count);
    }

    public void AimAt(double roughTolerance, double shareOfTolerance = 1) =>
        (RoughTolerance, share) = (roughTolerance, shareOfTolerance);

    /// <summary>Whether every residual is within its tolerance.</summary>
    public bool Check(SetIterate iterate, double lossValue)
    {
        ReadOnlySpan<double> gradient = iterate.Gradient;
        Span<double> residuals = Allowed;
        Sensitivity.MoveTo(iterate.Point, lossValue);
        solver.Residuals(set.Members, iterate.Point, gradient, residuals);
        (IsMet, largestResidual) = (true, 0);
        for (int k = 0; k < residuals.Length; k++)
        {
            double wanted = share * tolerance(Math.Abs(gradient[k]), Sensitivity.At(k));
            double limit = Math.Max(wanted, Math.Max(RoughTolerance, Sensitivity.RoundingAt(k)));
            IsMet &= residuals[k] <= limit;
            largestResidual = Math.Max(largestResidual, residuals[k]);
            allowed[k] = Math.Max(Accuracy.ModelShare * limit, Accuracy.LeastAllowed);
        }

        return IsMet;
    }

    /// <summary>Allows more far from the solution, where an inexact model is not worth minimising well.</summary>
    public void AllowInexactStep(ReadOnlySpan<double> gradient)
    {
        for (int k = 0; k < gradient.Length; k++)
        {
            double size = Math.Min(largestResidual, Math.Abs(gradient[k]) + Accuracy.ForcingFloor * largestResidual);
            allowed[k] = Math.Max(allowed[k], Accuracy.ForcingTerm * size);
        }
    }
}
