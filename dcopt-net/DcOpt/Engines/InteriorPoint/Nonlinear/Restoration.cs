using static DcOpt.BarrierSettings;

namespace DcOpt;

/// <summary>
/// Where Newton steps fail to near the rows, a quadratic penalty takes their place (Fiacco and McCormick 1968). It
/// grows until the violation has fallen well, or until it dwarfs the objective where it can fall no further.
/// </summary>
internal sealed class Restoration(ScaledNlp nlp, BarrierTerms barrier, NewtonStep step)
{
    private double firstViolation;
    private int shortSteps;

    public bool IsRunning => step.Yield > 0;

    /// <summary>About what the objective changes by when the cells move by their units.</summary>
    private double ObjectiveScale =>
        Math.Max(Vec.SumAbs(nlp.Gradient) + Vec.Sum(nlp.Kinks), 1) + barrier.Mu * barrier.Count;

    /// <summary>Whether several steps in a row have been far too short to close the gaps.</summary>
    public bool IsJammed(double share)
    {
        shortSteps = share < Restoring.ShortShare ? shortSteps + 1 : 0;
        return shortSteps >= Restoring.ShortSteps;
    }

    public void Begin(NlpPoint point)
    {
        (firstViolation, shortSteps) = (point.Violation, 0);
        step.Reset();
        step.Yield = Vec.Dot(point.Gaps, point.Gaps) / (Restoring.FirstWeight * ObjectiveScale);
        Vec.Scale(1 / step.Yield, point.Gaps, point.Duals);
    }

    /// <summary>After a search: ends, or raises the penalty. False if the rows cannot be met.</summary>
    /// <param name="point">The point reached.</param>
    /// <param name="promised">The decrease that the step promised; 0 if none was found.</param>
    public bool TryGoOn(NlpPoint point, double promised)
    {
        if (point.Violation <= Restoring.WantedShare * firstViolation)
        {
            step.Reset();
            return true;
        }

        double penalty = Vec.Dot(point.Gaps, point.Gaps) / step.Yield;
        if (penalty > Restoring.DwarfingWeight * ObjectiveScale)
            return promised > Restoring.StationaryShare * penalty;
        if (promised < Restoring.SolvedShare * penalty)
        {
            step.Yield /= Restoring.Growth;
            Vec.Scale(1 / step.Yield, point.Gaps, point.Duals);
        }

        return true;
    }
}
