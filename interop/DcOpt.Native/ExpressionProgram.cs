using DcOpt.Modelling;
using Opcode = DcOpt.Modelling.Operation;

namespace DcOpt.Native;

/// <summary>The expressions and constraints of the kind "program", made from its instructions. See docs/c.md.</summary>
internal sealed class ExpressionProgram
{
    // The operation, and the counts of operands and of parameters.
    private const int Header = 3;

    private readonly List<object> results = [];
    private readonly List<Variable> variables = [];
    private readonly string[] names;
    private long copiedNumbers;

    public ExpressionProgram(Arguments a)
    {
        ReadOnlySpan<long> code = a.Longs("code");
        ReadOnlySpan<double> numbers = a.OptionalVector("numbers");
        names = a.OptionalText("names")?.Split('\n') ?? [];
        while (!code.IsEmpty)
        {
            if (results.Count == Expression.MaxOperations)
                throw Lowering.TooManyOperations();
            try
            {
                code = Read(code, numbers);
            }
            catch (ArgumentException error) when (error.GetType() == typeof(ArgumentException))
            {
                throw new ArgumentException($"Instruction {results.Count} of code: {error.Message}");
            }
        }
    }

    public static string OperationNames => string.Join(' ', Enum.GetValues<Opcode>().Select(each => each.Name()));

    /// <summary>The expression or the constraint of an instruction.</summary>
    public T At<T>(long number, string name)
    {
        if (number < 0 || number >= results.Count)
            throw new ArgumentException($"{name} must be at least 0 and below {results.Count}, got {number}.");
        return results[(int)number] is T wanted
            ? wanted
            : throw new ArgumentException($"{name} must be of type {typeof(T).Name}, but instruction {number} is not.");
    }

    public Shape ShapeAt(long index) =>
        (At<object>(index, nameof(index)) as Constraint)?.Shape ?? At<Expression>(index, nameof(index)).Shape;

    /// <summary>Reads the objective and the constraints, and gives what lowers them, which may take long.</summary>
    public Func<GraphModel> Model(Arguments a, bool maximises)
    {
        Expression objective = At<Expression>(a.Long("objective"), "objective");
        long[] numbers = a.Has("constraints") ? [.. a.Longs("constraints")] : [];
        Constraint[] constraints = Array.ConvertAll(numbers, number => At<Constraint>(number, "constraints"));
        return () => WrittenModel.Of(objective, constraints, maximises, variables).Graph;
    }

    public Evaluator Evaluator(Arguments a) => new(At<Expression>(a.Long("expression"), "expression"), variables);

    private static int[] Integers(ReadOnlySpan<long> parameters)
    {
        Require.That(!parameters.ContainsAnyExceptInRange(int.MinValue, int.MaxValue), "A parameter exceeds 32 bits.");
        int[] integers = new int[parameters.Length];
        for (int i = 0; i < integers.Length; i++)
            integers[i] = (int)parameters[i];
        return integers;
    }

    private static Shape ShapeOf(ReadOnlySpan<long> extents) =>
        extents.IsEmpty ? Nodes.Scalar : Arguments.ToShape(extents, "The array");

    private static Expression View(Expression array, ReadOnlySpan<long> parameters)
    {
        int rank = parameters.Length / 2;
        int[] all = Integers(parameters);
        return Nodes.View(array, new(all[0], [.. ShapeOf(parameters.Slice(1, rank)).Extents], all[(1 + rank)..]));
    }

    private static Values Bound(Expression bound) => bound is { IsComplex: false, Data: double[] numbers }
        ? new(numbers, bound.RealShape)
        : throw new ArgumentException("The bounds of a variable must be real constants.");

    /// <summary>Reads the first instruction, and returns the code after it.</summary>
    private ReadOnlySpan<long> Read(ReadOnlySpan<long> code, ReadOnlySpan<double> numbers)
    {
        if (code is not [var operation, >= 0 and var operandCount, >= 0 and var parameterCount, ..]
            || operandCount > code.Length - Header
            || parameterCount > code.Length - Header - operandCount)
        {
            throw new ArgumentException("Its counts are negative, or it runs past the end.");
        }

        if (operation is < 0 or > (long)Opcode.Member)
            throw new ArgumentException($"operation {operation} is unknown.");
        var operands = new Expression[operandCount];
        for (int i = 0; i < operands.Length; i++)
            operands[i] = At<Expression>(code[Header + i], "An operand");
        code = code[(Header + operands.Length)..];
        results.Add(Make((Opcode)operation, operands, code[..(int)parameterCount], numbers));
        return code[(int)parameterCount..];
    }

    private object Make(
        Opcode operation, Expression[] operands, ReadOnlySpan<long> parameters, ReadOnlySpan<double> numbers) =>
        (operation, operands, parameters.Length) switch
        {
            (Opcode.Variable, [] or [_, _], >= 1) =>
                Variable(operands, parameters[0] != 0, ShapeOf(parameters[1..])),
            (Opcode.Constant, [], >= 2) =>
                Constant(numbers, parameters[1], parameters[0] != 0, ShapeOf(parameters[2..])),
            (Opcode.Reshape, [var a], _) => Nodes.Reshape(a, ShapeOf(parameters)),
            (Opcode.View, [var a], var count) when count % 2 == 1 => View(a, parameters),
            (Opcode.Gather, [var a], >= 1) when parameters[0] is >= 0 and var rank && rank < parameters.Length =>
                Nodes.Gather(a, ShapeOf(parameters.Slice(1, (int)rank)), Integers(parameters[(1 + (int)rank)..])),
            (Opcode.Concatenate, _, 1) => Nodes.Concatenate(operands, Integers(parameters)[0]),
            ( >= Opcode.Add and <= Opcode.Hypot, [_, _], 0)
                or ( >= Opcode.Negative and <= Opcode.Arctanh, [_], 0)
                or (Opcode.Clip, [_, _, _], 0) => Nodes.Entrywise(operation, operands),
            ( >= Opcode.Sum and <= Opcode.Norm, [var a], _) => Nodes.Reduce(operation, a, Integers(parameters)),
            (Opcode.CumSum or Opcode.Sort, [_], 1) or (Opcode.Fft or Opcode.Ifft, [_], >= 1) =>
                Nodes.Along(operation, operands[0], Integers(parameters)),
            (Opcode.MatMul, [var a, var b], 0) => Nodes.MatMul(a, b),
            (Opcode.Solve, [var a, var b], 0) => Nodes.Solve(a, b),
            (Opcode.Premultiply, [var a], 1) =>
                Nodes.Premultiply(Handles.Get<LinearOperator>(parameters[0], "M"), a),
            (Opcode.Postmultiply, [var a], 1) =>
                Nodes.Postmultiply(a, Handles.Get<LinearOperator>(parameters[0], "M")),
            (Opcode.LogDet or Opcode.Eigvalsh or Opcode.Svdvals, [var a], 0) => Nodes.OfMatrix(operation, a),
            (Opcode.Term, [var a], 1) => Nodes.Apply(Handles.Get<Term>(parameters[0], "term"), a),
            (Opcode.Member, [var a], 1) => new Constraint(a, Handles.Get<Term>(parameters[0], "set")),
            (Opcode.LessEqual or Opcode.GreaterEqual or Opcode.Equal, [var a, var b], 0) =>
                new Constraint(operation, a, b),
            _ => throw new ArgumentException(
                $"{operation.Name()} cannot take {operands.Length} operands and these {parameters.Length} parameters."),
        };

    private Variable Variable(Expression[] bounds, bool isComplex, Shape shape)
    {
        string name = names.ElementAtOrDefault(variables.Count) is [_, ..] given ? given : $"x{variables.Count}";
        Values? Side(int side, double none) =>
            bounds.Length > 0 && Bound(bounds[side]) is var bound && bound.Span.ContainsAnyExcept(none) ? bound : null;
        variables.Add(new(shape, name, Side(0, double.NegativeInfinity), Side(1, double.PositiveInfinity), isComplex));
        return variables[^1];
    }

    private Expression Constant(ReadOnlySpan<double> numbers, long first, bool isComplex, Shape shape)
    {
        long count = shape.Size * (isComplex ? 2L : 1);
        Require.That(first >= 0 && first <= numbers.Length - count, "A constant must lie within numbers.");
        MemoryBudget.Require(copiedNumbers += count);
        return Nodes.Constant([.. numbers.Slice((int)first, (int)count)], shape, isComplex);
    }
}
