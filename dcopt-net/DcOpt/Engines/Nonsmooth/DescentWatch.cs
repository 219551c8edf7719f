using static DcOpt.NonsmoothSettings;

namespace DcOpt;

/// <summary>
/// Says when quasi-Newton steps at kinks should end. Single steps gain too unevenly, so it judges windows.
/// </summary>
internal sealed class DescentWatch(int size)
{
    private readonly int window =
        Descent.BaseWindow + Math.Min(size / Descent.EntriesPerWindowStep, Descent.MostWindow);

    // A stretch is two windows.
    private double valueAtWindow, valueAtStretch, gainInStretch;

    public int Steps { get; private set; }

    /// <summary>The steps that a first round may take if it is slow.</summary>
    public int LongRound => Descent.WindowsInLongRound * window;

    /// <summary>What the last window gained.</summary>
    public double Gain { get; private set; }

    /// <summary>Whether the gains have stopped falling at a linear rate.</summary>
    public bool IsSlow { get; private set; }

    public void Start(double value)
    {
        Steps = 0;
        valueAtWindow = valueAtStretch = value;
        gainInStretch = double.PositiveInfinity;
        IsSlow = false;
    }

    /// <summary>Counts a step. True if it ends a window.</summary>
    public bool EndsWindow() => ++Steps % window == 0;

    /// <summary>Whether the window that has ended at this value gained more than the least.</summary>
    public bool HasGained(double value, double least)
    {
        Gain = valueAtWindow - value;
        valueAtWindow = value;
        if (Steps % (2 * window) == 0)
        {
            IsSlow = valueAtStretch - value > Descent.LinearRate * gainInStretch;
            (valueAtStretch, gainInStretch) = (value, valueAtStretch - value);
        }

        return Gain > least;
    }
}
