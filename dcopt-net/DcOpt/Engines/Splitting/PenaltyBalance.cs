using static DcOpt.SplittingSettings;

namespace DcOpt;

/// <summary>
/// The penalty parameter ρ of <see cref="Admm"/>: how far the multipliers have moved over how far the rows have
/// (Applegate et al. 2021, section 3.3). Undamped, it swings through decades, and each value removes the errors whose
/// curvature it matches, as the cyclic shifts of Peaceman and Rachford (1955) do. Where it sticks at one end, the
/// residual that it neglects drives it back.
/// </summary>
internal sealed class PenaltyBalance
{
    private double least, most, allowedLag;

    // −1 or 1 while it is being driven down or up.
    private int drive;

    public double Value { get; private set; }

    public void Start(double first, double floor)
    {
        Value = Math.Max(first, floor);
        least = Math.Max(Penalty.Least * first, floor);
        most = Penalty.Most * Value;
        allowedLag = Penalty.GradientBehind;
        drive = 0;
    }

    /// <summary>Drives it toward the residual that is behind, however little, and lets it rise further later.</summary>
    public void ChangeCourse(double gapsOverGradient)
    {
        drive = gapsOverGradient < 1 ? -1 : 1;
        allowedLag = Math.Min(Penalty.Widening * allowedLag, Penalty.GradientFurthestBehind);
    }

    /// <summary>Moves it, after a check.</summary>
    /// <param name="present">The value in use.</param>
    /// <param name="balance">The quotient of the moves since the last call.</param>
    /// <param name="gapsOverGradient">The quotient of the two residuals, each over its scale.</param>
    public void Update(double present, double balance, double gapsOverGradient)
    {
        if (drive * (gapsOverGradient - 1) < 0 || Value == least || Value == most)
            drive = 0;
        if (gapsOverGradient * allowedLag < 1)
            drive = -1;
        if (gapsOverGradient > Penalty.GapsBehind)
            drive = 1;
        double lowest = drive > 0 ? Penalty.Drive : 1 / Penalty.MostChange;
        double highest = drive < 0 ? 1 / Penalty.Drive : Penalty.MostChange;
        double factor = Math.Clamp(double.IsNaN(balance) ? 1 : balance / present, lowest, highest);
        Value = Math.Clamp(Value * factor, least, most);
    }
}
