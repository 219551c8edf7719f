using static DcOpt.MatrixSplittingSettings;

namespace DcOpt;

/// <summary>
/// The step of <see cref="MatrixSplitting"/>, which is the inverse of ADMM's penalty. It starts so long that the proxes
/// keep only what stands out, and so the rank stays low. It falls while the multipliers move further than the copies,
/// and rises in the opposite case (He, Yang and Wang 2000). Each turn doubles the wait, so that it comes to rest.
/// </summary>
/// <param name="first">The first step.</param>
/// <param name="isAdaptive">Whether it may change.</param>
internal struct SplittingStep(double first, bool isAdaptive)
{
    private double shortest = LeastStepShare * first;
    private int iterations, wait = 1;
    private bool isRising;

    public double Length { get; private set; } = first;

    public double Longest { get; set; } = double.PositiveInfinity;

    public readonly bool IsAdaptive => isAdaptive;

    /// <summary>The iterations since the last change.</summary>
    public int Age { get; private set; }

    /// <summary>Takes the squares of the last moves, and a length that the step must fall to.</summary>
    public void Adapt(double primal, double dual, double goal)
    {
        Age++;
        if (!isAdaptive || ++iterations == 1)
            return;
        if (iterations <= FirstFalls || Length > goal)
        {
            Set(Length / StepFactor);
            return;
        }

        bool falls = dual > FallingRatio * FallingRatio * primal && Length > shortest;
        bool rises = primal > RisingRatio * RisingRatio * dual && Length * StepFactor <= Math.Min(Longest, goal);
        if (Age < wait || !(falls || rises))
            return;
        wait = rises == isRising ? wait : int.CreateSaturating(2L * wait);
        isRising = rises;
        Set(rises ? Length * StepFactor : Length / StepFactor);
    }

    /// <summary>
    /// On a degenerate problem the multipliers drift at any step, and the step runs off. This lifts it, and its floor,
    /// toward a length that is known to be sound.
    /// </summary>
    public void Lift(double sound)
    {
        shortest = Math.Min(LiftFactor * Length, Math.Min(sound, Longest));
        if (shortest > Length)
            Set(shortest);
    }

    private void Set(double length)
    {
        Length = length;
        Age = 0;
    }
}
