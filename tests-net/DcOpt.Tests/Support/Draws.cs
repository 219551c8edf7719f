using CsCheck;

namespace DcOpt.Tests;

/// <summary>CsCheck's generators on a fixed stream. Its own sampler seeds only the first case of a run.</summary>
internal sealed class Draws(ulong seed)
{
    private readonly PCG stream = new(1, seed);

    public T From<T>(Gen<T> generator) => generator.Generate(stream, null, out _);

    public T OneOf<T>(params T[] choices) => choices[Below(choices.Length)];

    public int Below(int limit) => (int)stream.Next((uint)limit);

    public double Uniform(double low = -1, double high = 1) => low + (high - low) * stream.Next() / uint.MaxValue;

    public double[] Vector(int size, double scale = 1) => Naive.Vector(size, _ => scale * Uniform());

    /// <summary>Multiples of a half, so that zeros, ties and kinks are common.</summary>
    public double[] Ties(int size) => From(Gen.Int[-4, 4].Select(halves => halves / 2.0).Array[size]);

    public double[,] Matrix(int rows, int columns, double density = 1) =>
        Naive.Matrix(rows, columns, (_, _) => Uniform(0, 1) <= density ? Uniform() : 0);
}
