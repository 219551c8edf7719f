using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>Adds multiples of lines to a vector four at a time, so that it is written a quarter as often.</summary>
internal unsafe ref struct LineSum(double* target, int length, nint ahead = 0)
{
    private Four<nint> lines;
    private Four<double> scales;
    private int waiting;

    public void Add(double scale, double* line)
    {
        (scales[waiting], lines[waiting]) = (scale, (nint)line);
        if (++waiting < 4)
            return;
        fixed (double* weights = &scales[0])
        {
            Kernels.AddScaled4(
                (double*)lines[0], (double*)lines[1], (double*)lines[2], (double*)lines[3],
                weights, target, length, ahead);
        }

        waiting = 0;
    }

    /// <summary>Adds the lines that are still waiting.</summary>
    public void Finish()
    {
        for (int k = 0; k < waiting; k++)
            Kernels.AddScaled(scales[k], (double*)lines[k], target, length);
        waiting = 0;
    }

    [InlineArray(4)]
    private struct Four<T>
    {
        private T first;
    }
}
