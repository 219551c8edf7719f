using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace DcOpt.Native.Generator;

/// <summary>
/// Writes <c>Kinds.Construct</c>, which makes each public term and map a kind of dcopt_create. The kind is the name of
/// the class, and its arguments are the parameters of the constructor. NativeAOT rules out doing this by reflection.
/// </summary>
[Generator]
public sealed class KindsGenerator : IIncrementalGenerator
{
    /// <summary>The classes that C and Python spell in another way.</summary>
    private static readonly Dictionary<string, string> Spellings = new()
    {
        ["Mcp"] = "MCP",
        ["Psd"] = "PSD",
        ["Scad"] = "SCAD",
    };

    /// <summary>For each type of plain data, the method of <c>Arguments</c> that reads it.</summary>
    private static readonly Dictionary<string, string> DataReaders = new()
    {
        ["bool"] = "Flag",
        ["int"] = "Integer",
        ["double"] = "Number",
        ["System.ReadOnlySpan<double>"] = "Vector",
        ["DcOpt.Groups"] = "Groups",
        ["DcOpt.Shape"] = "Shape",
        ["DcOpt.Values"] = "Values",
    };

    public void Initialize(IncrementalGeneratorInitializationContext context) => context.RegisterSourceOutput(
        context.CompilationProvider.Select((compilation, _) => Source(compilation)),
        (output, source) => output.AddSource("Kinds.g.cs", source));

    private static string Source(Compilation compilation)
    {
        IEnumerable<string> cases =
            from type in compilation.GetTypeByMetadataName("DcOpt.Term")?.ContainingNamespace.GetTypeMembers() ?? []
            where type is { DeclaredAccessibility: Accessibility.Public, IsAbstract: false } && IsTermOrMap(type)
            let constructor = type.InstanceConstructors.FirstOrDefault(IsCallableFromC)
            where constructor is not null
            select Case(type, constructor);
        return $$"""
            #nullable enable
            namespace DcOpt.Native;

            internal static partial class Kinds
            {
                private static partial object? Construct(string kind, Arguments a) => kind switch
                {
                    {{string.Join("\n        ", cases)}}
                    _ => null,
                };
            }
            """;
    }

    private static bool IsCallableFromC(IMethodSymbol constructor) =>
        constructor.DeclaredAccessibility == Accessibility.Public
        && constructor.Parameters.All(parameter => Reader(parameter.Type) is not null);

    private static string Case(INamedTypeSymbol type, IMethodSymbol constructor)
    {
        string kind = Spellings.TryGetValue(type.Name, out string? spelling) ? spelling : type.Name;
        return $"\"{kind}\" => new {type}({string.Join(", ", constructor.Parameters.Select(Argument))}),";
    }

    private static string Argument(IParameterSymbol parameter)
    {
        string read = $"a.{Reader(parameter.Type)}(\"{parameter.Name}\")";
        if (!parameter.HasExplicitDefaultValue)
            return read;
        string otherwise = parameter.ExplicitDefaultValue switch
        {
            null => $"default({parameter.Type})",
            double.PositiveInfinity => "double.PositiveInfinity",
            double.NegativeInfinity => "double.NegativeInfinity",
            object value => SymbolDisplay.FormatPrimitive(value, quoteStrings: true, useHexadecimalNumbers: false),
        };
        return $"a.Has(\"{parameter.Name}\") ? {read} : {otherwise}";
    }

    /// <summary>The method of <c>Arguments</c> that reads this type; null if C has no form for it.</summary>
    private static string? Reader(ITypeSymbol type)
    {
        type = type.WithNullableAnnotation(NullableAnnotation.NotAnnotated);
        if (type is INamedTypeSymbol { Name: "Nullable" } optional)
            return Reader(optional.TypeArguments[0]);
        if (type is INamedTypeSymbol { Name: "IReadOnlyList" } list)
            return IsHandle(list.TypeArguments[0]) ? $"Objects<{list.TypeArguments[0]}>" : null;
        if (IsHandle(type))
            return $"Object<{type}>";
        return DataReaders.TryGetValue(type.ToDisplayString(), out string? reader) ? reader : null;
    }

    private static bool IsHandle(ITypeSymbol type) => IsTermOrMap(type) || Derives(type, "LinearOperator");

    private static bool IsTermOrMap(ITypeSymbol type) => Derives(type, "Term") || Derives(type, "Map");

    private static bool Derives(ITypeSymbol? type, string baseName) =>
        type is not null && (type.Name == baseName || Derives(type.BaseType, baseName));
}
