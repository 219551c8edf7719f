using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// The orthonormal cosine transform (DCT-II) along one axis of an array, by a Fourier transform of the same length
/// (Makhoul 1980). Each lane takes two lines, as the real and the imaginary part.
/// </summary>
internal sealed unsafe class CosineAxis
{
    // Multiply-adds for each entry, which decide how many threads are worth using.
    private const int WorkPerEntry = 8;

    // Two for the Fourier transform, and one more for a symbol.
    private const int BuffersPerPart = 3;

    private static readonly int LinesPerBatch = 2 * Vector<float>.Count;

    private readonly int length, stride, lines, parts;
    private readonly LaneFft<float> fft;
    private readonly Phasor<float>[] forward, backward;
    private readonly ComplexLanes<float>[] buffers;

    /// <param name="size">The entries of the array.</param>
    /// <param name="length">Its extent along the axis.</param>
    /// <param name="stride">The distance between neighbours along the axis.</param>
    public CosineAxis(int size, int length, int stride)
    {
        this.length = length;
        this.stride = stride;
        lines = size / length;
        fft = new(length);
        parts = Workers.PartsFor((long)WorkPerEntry * size, Batches);
        double Norm(int k) => Math.Sqrt((k == 0 ? 1.0 : 2.0) / length);
        forward = [.. Enumerable.Range(0, length).Select(k => Phasor<float>.Of(k / (4.0 * length), Norm(k) / 2))];
        Phasor<float> Backward(int k) => Phasor<float>.Of(-k / (4.0 * length), 1 / (Norm(k) * length));
        backward = [.. Enumerable.Range(0, length).Select(Backward)];
        buffers = new ComplexLanes<float>[checked(parts * BuffersPerPart * fft.Room + 1)];
    }

    private int Batches => (lines + LinesPerBatch - 1) / LinesPerBatch;

    public void Forward(float[] array) => Run(array, new() { IsForward = true });

    public void Inverse(float[] array) => Run(array, new() { IsInverse = true });

    /// <summary>Transforms, divides by the symbol and transforms back, while the lines are in the cache.</summary>
    public void Divide(float[] array, Symbol symbol) =>
        Run(array, new() { IsForward = true, IsInverse = true, Symbol = symbol });

    private void Run(float[] array, Job job)
    {
        fixed (float* values = array)
        fixed (ComplexLanes<float>* room = buffers)
        {
            // A register that straddles two cache lines costs twice as much.
            int size = sizeof(ComplexLanes<float>);
            var aligned = (ComplexLanes<float>*)(((nint)room + size - 1) & -size);
            Workers.Run(job with { Axis = this, Values = values, Buffers = aligned }, parts);
        }
    }

    /// <summary>The even entries come first, and then the odd ones backwards.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private nint Folded(nint k) => (k & 1) == 0 ? k >> 1 : length - 1 - (k >> 1);

    /// <summary>The lines come in the first buffer, and leave in the one that it returns.</summary>
    [MethodImpl(Kernels.Optimised)]
    private ComplexLanes<float>* Forward(ComplexLanes<float>* work, ComplexLanes<float>* data)
    {
        for (nint k = 0; k < length; k++)
            data[Folded(k)] = work[k];
        ComplexLanes<float>* spectrum = fft.Transform(data, work);
        ComplexLanes<float>* result = spectrum == data ? work : data;
        for (int k = 0; k < length; k++)
        {
            // The spectra of the two real lines are the even and the odd part of this one.
            ComplexLanes<float> here = spectrum[k], mirror = spectrum[k == 0 ? 0 : length - k];
            Phasor<float> w = forward[k];
            result[k] = new(
                (here.Re + mirror.Re) * w.Re - (here.Im - mirror.Im) * w.Im,
                (here.Im + mirror.Im) * w.Re + (here.Re - mirror.Re) * w.Im);
        }

        return result;
    }

    [MethodImpl(Kernels.Optimised)]
    private ComplexLanes<float>* Inverse(ComplexLanes<float>* work, ComplexLanes<float>* data)
    {
        data[0] = (work[0] * backward[0]).Exchanged;
        for (int k = 1; k < length; k++)
            data[k] = ((work[k] + work[length - k].TimesMinusI) * backward[k]).Exchanged;
        ComplexLanes<float>* folded = fft.Transform(data, work);
        ComplexLanes<float>* result = folded == data ? work : data;
        for (nint k = 0; k < length; k++)
            result[k] = folded[Folded(k)].Exchanged;
        return result;
    }

    private struct Job : IJob
    {
        public CosineAxis Axis;
        public float* Values;
        public ComplexLanes<float>* Buffers;
        public bool IsForward, IsInverse;
        public Symbol Symbol;

        public readonly void Run(int part, int parts)
        {
            nint room = Axis.fft.Room;
            ComplexLanes<float>* first = Buffers + part * BuffersPerPart * room, second = first + room;
            int* starts = stackalloc int[LinesPerBatch];
            for (int b = Axis.Batches * part / parts; b < Axis.Batches * (part + 1) / parts; b++)
            {
                // A last batch that is not full takes its last line several times.
                for (int lane = 0; lane < LinesPerBatch; lane++)
                {
                    var (slab, place) = Math.DivRem(Math.Min(b * LinesPerBatch + lane, Axis.lines - 1), Axis.stride);
                    starts[lane] = slab * Axis.length * Axis.stride + place;
                }

                var batch = new LineBatch(Values, starts, Axis.length, Axis.stride);
                batch.Read(first);
                ComplexLanes<float>* lines = IsForward ? Axis.Forward(first, second) : first;
                ComplexLanes<float>* free = lines == first ? second : first;
                if (IsForward && IsInverse)
                    Symbol.Divide(batch, lines, free, second + room, Axis.length);
                batch.Write(IsInverse ? Axis.Inverse(lines, free) : lines);
            }
        }
    }
}
