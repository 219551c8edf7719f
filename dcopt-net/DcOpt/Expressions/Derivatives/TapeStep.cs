namespace DcOpt;

/// <summary>One operation of a <see cref="Tape"/>: an atom, or several small ones side by side.</summary>
/// <param name="op">What it computes.</param>
/// <param name="primitive">How.</param>
internal sealed class TapeStep(Op op, Primitive primitive)
{
    public Op Op { get; } = op;

    public Primitive Primitive { get; } = primitive;

    /// <summary>The first argument.</summary>
    public Port A { get; init; }

    /// <summary>The second argument, which may be empty.</summary>
    public Port B { get; init; }

    /// <summary>The values.</summary>
    public Port Y { get; init; }

    /// <summary>Whether the step has second derivatives with respect to arguments that depend on x.</summary>
    public bool IsCurved { get; init; }

    /// <summary>Where its kept numbers begin, counted back from the end of the tape's values.</summary>
    public int KeptFromEnd { get; set; }

    public void GatherArguments(double[] cells, bool addsOffsets)
    {
        A.Wiring?.Gather(cells, A.In(cells), addsOffsets);
        B.Wiring?.Gather(cells, B.In(cells), addsOffsets);
    }

    public void ScatterArguments(double[] cells)
    {
        A.Wiring?.Scatter(A.In(cells), cells);
        B.Wiring?.Scatter(B.In(cells), cells);
    }
}

/// <summary>A run of cells, and the wiring that fills it, unless another step or x does.</summary>
internal readonly record struct Port(int First, int Size, Wiring? Wiring = null)
{
    public bool IsConstant => Wiring is { Count: 0 };

    public Span<double> In(double[] cells) => cells.AsSpan(First, Size);
}

/// <summary>The cells of one step in one of a tape's arrays: its values, adjoints or tangents.</summary>
internal readonly struct Ports(TapeStep step, double[] cells)
{
    public TapeStep Step => step;

    public Span<double> A => step.A.In(cells);

    public Span<double> B => step.B.In(cells);

    public Span<double> Y => step.Y.In(cells);

    /// <summary>Among the values only: begins with the room that the primitive asked for.</summary>
    public Span<double> Kept => cells.AsSpan(cells.Length - step.KeptFromEnd);

    public void Clear()
    {
        A.Clear();
        B.Clear();
        Y.Clear();
    }
}
