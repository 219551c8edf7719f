using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace DcOpt;

/// <summary>
/// A straight list of multiply-adds, which turns the derivatives of a tape's steps into the entries of a sparse matrix.
/// Integers name its numbers: from zero up the constants and the steps' derivatives, and from −1 down the results.
/// Products of constants, and those with 1, are done as the list is written.
/// </summary>
internal sealed class ScalarProgram
{
    public const int Zero = 0, One = 1;

    // NaN stands for what a step fills in.
    private readonly List<double> given = [0, 1];
    private readonly List<(int Sum, int Seed, int Slope)> operations = [];
    private readonly List<(int Step, int First, int Count, bool IsSecond)> fills = [];

    // The last constant that had each hash. Most forms have few distinct weights.
    private readonly int[] recent = new int[1 << 6];

    /// <summary>Its multiply-adds, and the numbers that they start from.</summary>
    public int Length => given.Count + operations.Count;

    public int Constant(double value)
    {
        if (value is 0 or 1)
            return value == 0 ? Zero : One;
        ref int known = ref recent[(uint)value.GetHashCode() * 2654435761u >> 26];
        if (given[known] != value)
        {
            known = given.Count;
            given.Add(value);
        }

        return known;
    }

    /// <summary>Makes room for the first or second derivatives of a step, and names the first of them.</summary>
    public int Reserve(int step, int count, bool isSecond)
    {
        int first = given.Count;
        fills.Add((step, first, count, isSecond));
        CollectionsMarshal.SetCount(given, first + count);
        CollectionsMarshal.AsSpan(given)[first..].Fill(double.NaN);
        return first;
    }

    public int Multiply(int seed, int slope) => MultiplyAdd(Zero, seed, slope);

    /// <summary>sum + seed·slope, where a zero seed gives no product at all.</summary>
    public int MultiplyAdd(int sum, int seed, int slope)
    {
        if (sum == Zero && (seed == One || slope == One))
            return seed == One ? slope : seed;
        if ((sum | seed | slope) >= 0 && given[sum] + given[seed] * given[slope] is var folded and not double.NaN)
            return Constant(folded);
        operations.Add((sum, seed, slope));
        return -operations.Count;
    }

    /// <summary>The numbers that <see cref="Run"/> works on.</summary>
    public double[] NewNumbers()
    {
        MemoryBudget.Require(Length);
        double[] numbers = GC.AllocateUninitializedArray<double>(Length);
        given.CopyTo(numbers, operations.Count);
        return numbers;
    }

    /// <summary>Writes the named results at the tape's last point.</summary>
    public void Run(Tape tape, double[] numbers, int[] names, Span<double> results)
    {
        foreach (var (step, first, count, isSecond) in fills)
        {
            Span<double> derivatives = numbers.AsSpan(operations.Count + first, count);
            if (isSecond)
                tape.WriteCurvatures(step, derivatives);
            else
                tape.WriteSlopes(step, derivatives);
        }

        Execute(numbers, names, results);
    }

    /// <summary>The constants and the steps' derivatives among the numbers, by name.</summary>
    public ReadOnlySpan<double> Given(double[] numbers) => numbers.AsSpan(operations.Count);

    [MethodImpl(Kernels.Optimised)]
    private unsafe void Execute(double[] numbers, int[] names, Span<double> results)
    {
        fixed (double* start = numbers)
        {
            double* named = start + operations.Count, next = named;
            foreach (var (sum, seed, slope) in CollectionsMarshal.AsSpan(operations))
                *--next = named[sum] + ChainRule.Times(named[seed], named[slope]);
            for (int i = 0; i < names.Length; i++)
                results[i] = named[names[i]];
        }
    }
}
